"""XPLOR, CNS and ARIA tables, and the .mr files that string several together."""

import re
from collections.abc import Iterator
from typing import Any

from molconf import _limits
from molconf._errors import InputError
from molconf.chemistry import naming
from molconf.chemistry.molecule import residues_of
from molconf.io.text.delimited import is_number
from molconf.io.text.files import FilePath, Text, write_text
from molconf.restraints.restraints import Restraints, limits_of
from molconf.restraints.statements import Dihedral, Distance, Mention, Selection, Statements
from molconf.restraints.wildcards import Wildcards

_TOKEN = re.compile(r'\n|![^\n]*|(?<![^\n])[*#][^\n]*|[(){}=]|"[^"\n]*"(?![^\s()])|[^\s(){}!=]+')
_FIELDS = {"SEGI": "chain", "CHAI": "chain", "RESI": "resnum", "RESN": "resname", "NAME": "name"}
_OTHER_KINDS = {6: "RDCs", 5: "chemical-shift restraints", 4: "coupling constants"}
_MOST_TERMS = 10_000
_NO_UPPER = 999.0  # the format has no way to leave a limit open
_SIMULATED = "! Simulated by molconf"


def _tokens(text: Text) -> Iterator[tuple[str, int]]:
    line, depth, opened = 1, 0, 0
    for token in _TOKEN.findall(text.content):
        if token == "\n":
            line += 1
        elif token == "{":
            opened, depth = opened if depth else line, depth + 1
        elif token == "}":
            depth = max(depth - 1, 0)
        elif (
            not depth
            and token != "="
            and not (token[0] == "!" or (token[0] in "*#" and " " in token))
        ):
            yield token, line
    if depth:
        raise text.error(opened, "this comment is never closed. Add the missing }.")


class _Parser:
    def __init__(self, text: Text) -> None:
        self.text, self.at = text, 0
        found = list(_tokens(text))
        self.tokens, self.lines = [token for token, _ in found], [line for _, line in found]

    def peek(self, ahead: int = 0) -> str:
        at = self.at + ahead
        return self.tokens[at].upper() if at < len(self.tokens) else ""

    def error(self, message: str) -> InputError:
        return self.text.error(self.lines[min(self.at, len(self.lines) - 1)], message)

    def take(self) -> str:
        if self.at == len(self.tokens):
            raise self.error(
                "the file stops inside a restraint, so it is truncated. Copy it again."
            )
        token, self.at = self.tokens[self.at], self.at + 1
        return token[1:-1].strip() if token[0] == '"' else token

    def at_statement(self) -> bool:
        return self.peek().startswith("ASSI") and self.peek(1) == "("

    def selections(self) -> list[Selection]:
        found = []
        while self.peek() == "(":
            found.append(tuple(self._factor(0)))
        return found

    def numbers(self) -> list[float]:
        found = []
        while is_number(self.peek()):
            found.append(float(self.take().lower().replace(",", ".").replace("d", "e")))
        return found

    def _factor(self, depth: int) -> list[Mention]:
        if depth > _limits.NESTING:
            raise self.error(
                f"this selection is nested over the limit of {_limits.NESTING} deep. Flatten it."
            )
        word = self.take().upper()
        if not self.peek():
            self.take()  # a word cut short is no fault of spelling
        if word == "(":
            return self._union(depth + 1)
        if word == "NOT":
            return [Mention(without=tuple(self._factor(depth + 1)))]
        if word == "ATOM":
            return [Mention(self.take(), self.take(), "", self.take())]
        if word[:4] in ("ALL", "HYDR"):
            return [Mention(name="H*" if word != "ALL" else "")]
        if word[:4] not in _FIELDS:
            self.at -= 1
            raise self.error(
                f"{word!r} is not understood in a selection. Use segid, resid, resname, name, atom,"
                " and, or, not; check the parentheses."
            )
        field, value = _FIELDS[word[:4]], self.take()
        if field == "resnum" and (span := re.fullmatch(r"(-?\d{1,5}):(-?\d{1,5})", value)):
            return [Mention(resnum=str(number)) for number in range(int(span[1]), int(span[2]) + 1)]
        value = value if field == "chain" else value.upper()
        given: dict[str, Any] = {field: "" if value == "*" else value}
        return [Mention(**given)]

    def _union(self, depth: int) -> list[Mention]:
        """Everything up to the closing parenthesis, as alternative plain mentions."""
        union: list[Mention] = []
        terms = self._factor(depth)
        while (word := self.take().upper()) != ")":
            if word not in ("AND", "OR"):
                self.at -= 1
                raise self.error(
                    f"expected and, or or ) but found {word!r}. Check the parentheses."
                )
            other = self._factor(depth)
            if len(terms) * len(other) + len(union) > _MOST_TERMS:
                raise self.error(f"this selection has over {_MOST_TERMS:,} alternatives. Split it.")
            if word == "OR":
                union, terms = union + terms, other
            else:
                terms = [both for a in terms for b in other if (both := _both(a, b))]
        return union + terms


def _both(a: Mention, b: Mention) -> Mention | None:
    without = a.without + b.without
    if a.name and b.name:  # two patterns: take the first, without whatever is not the second
        without += (
            Mention(a.chain or b.chain, a.resnum or b.resnum, without=(Mention(name=b.name),)),
        )
    if any(x and y and x != y for x, y in zip(a[:3], b[:3])):
        return None
    return Mention(
        a.chain or b.chain,
        a.resnum or b.resnum,
        a.resname or b.resname,
        a.name or b.name,
        False,
        without,
    )


def read_xplor(text: Text) -> Statements:
    parser = _Parser(text)
    file = Statements(text.source, "XPLOR", simulated=_SIMULATED in text.content)
    centred = False
    while parser.peek():
        if parser.at_statement():
            _read_statement(parser, file, centred)
            continue
        if (
            parser.peek() == "("
            and parser.peek(1)[:4] in _FIELDS
            and parser.peek(3) in ("AND", "OR")
        ):
            if not text.source.lower().endswith((".mr", ".mr.gz")):
                raise parser.error(
                    "this selection belongs to no assign statement. Check the spelling and the"
                    " parentheses."
                )
            file.skipped["selections outside any assign statement"] += 1
        if parser.peek().startswith("AVER"):
            centred = parser.peek(2).startswith("CENT")
        parser.at += 1
    return file


def _read_statement(parser: _Parser, file: Statements, centred: bool) -> None:
    line = parser.lines[parser.at]
    parser.take()
    atoms, numbers = parser.selections(), parser.numbers()
    others, weight = [], 1.0
    while parser.peek() and not parser.at_statement():
        if parser.peek() == "OR" and parser.peek(1) == "(":
            parser.take()
            others.append(parser.selections())
            numbers = numbers or parser.numbers()
        elif parser.peek().startswith("WEIG") and is_number(parser.peek(1)):
            parser.take()
            weight = parser.numbers()[0]
        elif parser.peek() in ("(", "END") or parser.peek().startswith(("AVER", "CLAS")):
            break
        else:
            parser.take()
    if len(atoms) == 2 and len(numbers) >= 3 and all(len(pair) == 2 for pair in others):
        middle, below, above = numbers[:3]
        pairs = [
            (
                [tuple(m._replace(centroid=centred) for m in side) for side in pair]
                if centred
                else pair
            )
            for pair in (atoms, *others)
        ]
        upper = float("inf") if middle + above >= _NO_UPPER else round(middle + above, 6)
        file.distances.append(
            Distance(
                [(a, b) for a, b in pairs],
                line,
                max(round(middle - below, 6), 0.0),
                upper,
                weight=weight,
            )
        )
    elif len(atoms) == 4 and len(numbers) >= 4:
        strength, middle, half = numbers[:3]
        file.dihedrals.append(
            Dihedral(tuple(atoms), line, middle - abs(half), middle + abs(half), strength)
        )
    elif (
        len(atoms) == 2
        or (len(atoms) == 1 and not parser.peek())
        or (len(atoms) == 4 and len(numbers) < 2)
    ):
        raise parser.text.error(
            line,
            "a distance needs two selections and three numbers, a dihedral four and four. Complete"
            " it; the file may be truncated.",
        )
    else:
        file.skipped[_OTHER_KINDS.get(len(atoms), "restraints of other kinds")] += 1


def write_xplor(path: FilePath, restraints: Restraints) -> None:
    """A bare table if one serves; else the noe and dihedral blocks of a script."""
    names, molecule = Wildcards(restraints, "#"), restraints.molecule
    segments = len(set(molecule.chain.tolist())) > 1
    residues = {(residue.chain, residue.resnum): residue for residue in residues_of(molecule)}

    def selection(mention: Mention) -> str:
        atoms, name = residues[mention.chain, mention.resnum].atoms, mention.name
        chosen = naming.atoms_named(name, list(atoms)) if mention.centroid else [name]
        if mention.centroid and len(
            naming.atoms_named(wild := "H" + name.lstrip("Q") + "#", list(atoms))
        ) == len(chosen):
            chosen = [wild]
        spelt = " or ".join(f"name {_xplor_name(one, atoms)}" for one in chosen)
        segid = f'segid "{mention.chain}" and ' if segments else ""
        return f"({segid}resid {mention.resnum} and {f'({spelt})' if len(chosen) > 1 else spelt})"

    classes: dict[str, list[str]] = {"sum": [], "center": []}
    for row, lower, upper, alternatives in zip(
        restraints.distances, *limits_of(restraints), names.alternatives()
    ):
        upper = min(upper, _NO_UPPER)
        pairs = [f"{selection(first)} {selection(second)}" for first, second in alternatives]
        weight = f" weight {row['weight']:g}" if row["weight"] != 1 else ""
        statement = "\n    or ".join(
            [f"assign {pairs[0]} {upper:.3f} {upper - lower:.3f} 0.000{weight}", *pairs[1:]]
        )
        classes[
            "center" if any(m.centroid for pair in alternatives for m in pair) else "sum"
        ].append(statement)
    dihedrals = [
        "assign "
        + "\n       ".join(selection(names.mentions[atom]) for atom in atoms)
        + f" {weight:g} {(lower + upper) / 2:.3f} {(upper - lower) / 2:.3f} 2"
        for lower, upper, weight, _, _, atoms in restraints.dihedrals.tolist()
    ]
    lines = [_SIMULATED] if restraints.simulated else []
    if classes["center"] or (classes["sum"] and dihedrals):
        lines += ["noe", f"nrestraints {len(restraints.pairs) + 1}"]
        for name, statements in classes.items():
            lines += (
                [f"class {name}", f"averaging {name} {name}", *statements] if statements else []
            )
        lines += ["end", "restraints dihedral", f"nassign {len(dihedrals) + 1}", *dihedrals, "end"]
    else:
        lines += classes["sum"] + dihedrals
    write_text(path, "\n".join(lines) + "\n")


def _xplor_name(name: str, atoms: dict[str, int]) -> str:
    if name == "H":
        return "HN"
    if name in ("H2'", "HO2'") and "O2'" in atoms:
        return "H2''" if name == "H2'" else name
    methylene = len(name) > 2 and name[0] == "H" and name[-1] == "3" and name[:-1] + "2" in atoms
    return (
        name[:-1] + "1"
        if methylene and naming.standard_atom(name[:-1] + "1", atoms) == name
        else name
    )
