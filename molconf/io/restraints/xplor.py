"""XPLOR, CNS and ARIA tables: distances, dihedrals, RDCs and J couplings."""

import re
from math import inf, isnan, nan
from pathlib import Path

from molconf._codes import Note, Reason
from molconf.chemistry import naming
from molconf.chemistry.molecule import residues_of
from molconf.chemistry.sequence import Chains
from molconf.experiment.kinds.j_couplings import JCoupling
from molconf.experiment.kinds.rdcs import Rdc
from molconf.experiment.mention import Mention, Mentions
from molconf.experiment.restraints import Restraints, limits_of
from molconf.experiment.statements import Dihedral, Distance, Statements
from molconf.experiment.wildcards import Wildcards, warn_of_loss
from molconf.io.outputs.plan import write_text
from molconf.io.restraints.xplor_syntax import Broken, Truncated, Words, without_comments
from molconf.io.text.files import FilePath, Text, suffix_of
from molconf.io.text.format import Format
from molconf.io.text.numbers import is_number

_NO_UPPER = 999.0  # the format has no way to leave a limit open
_SIMULATED = "! Simulated by molconf"
_ASSIGN = re.compile(
    r"(?<![a-z])assi\w*\s*(\(\s*)+(segi|resi|name|atom|resn|not|chai|bond|\Z)", re.I
)
_AVERAGING = {"CENT": "centre", "R-6": "mean", "R-3": "mean"}
_BLOCKS = {
    "NOE": "",
    "DIHE": "",
    "COUP": "",
    "SANI": "",
    "DIPO": "",
    "VEAN": "angles between vectors",
    "PMAG": "PREs",
    "HBDB": "hydrogen bonds for HBDB",
    "XDIP": "",
    "DANI": "ratios of relaxation times",
    "XANG": "angles to an alignment's axis",
    "XPCS": "pseudocontact shifts",
    "XCCR": "cross-correlation rates",
    "DCSA": "chemical-shift anisotropies",
    "PCSA": "chemical-shift anisotropies",
}
_BY_SELECTIONS = {
    1: "proton shifts",
    2: "pairs of atoms without three numbers, such as PREs",
    3: "hydrogen-bond angles",
    4: "restraints on four atoms that are no dihedrals",
    5: "chemical-shift restraints",
    7: "chemical-shift anisotropies",
}
_PEAK_WORDS = ("PEAK", "SPEC", "WEIG", "VOLU", "PPM1", "PPM2", "HPM1", "HPM2", "CV")
_NARROWEST = 5.0  # degrees; a smaller third number is a coupling's error
_FIRST_TENSOR = 9000  # the residue that stands for a medium's axes


def _recognises(text: Text) -> bool:
    return "assi" in text.content.lower() and bool(
        _ASSIGN.search(without_comments(text.content)[0])
    )


class _Reader:
    def __init__(self, text: Text) -> None:
        content, unclosed = without_comments(text.content)
        self.words = Words(content)
        self.file = Statements(text.source, "XPLOR", simulated=_SIMULATED in text.content)
        self.file.broken += [
            (line, "this comment is never closed. Add the missing }.") for line in unclosed
        ]
        self.block = ""
        self.group = ""
        self.karplus: tuple[float, ...] = ()
        self.classes: list[str] = []  # of each distance
        self.averaging: dict[str, str] = {}
        self.odd: list[tuple[int, int]] = []  # the place and line of each short statement
        self.count = 0
        for (number, raw_line), bare in zip(text.numbered(), content.split("\n")):
            if raw_line.strip() and not bare.strip():
                self.file.lines.add(number)

    def read(self, text: Text) -> Statements:
        words = self.words
        file = self.file
        while words.peek():
            first = words.at
            line = words.line
            try:
                if words.at_assign():
                    self._statement()
                elif not self._setting():
                    words.at += 1
                    continue
            except Broken as reason:
                if isinstance(reason, Truncated) and suffix_of(text.source) != ".mr":
                    raise text.error(words.line, str(reason)) from None
                file.broken.append((line, str(reason)))
                self._skip_rest(first)
            file.lines.update(words.lines[first : words.at])
        self._settle()
        return file

    def _skip_rest(self, first: int) -> None:
        words = self.words
        words.at = max(words.at, first + 1)
        while words.peek() and not words.at_assign():
            if words.opens_line() and words.peek() not in ("(", ")", "OR", "AND"):
                break
            words.at += 1

    def _setting(self) -> bool:
        """Follow the blocks and classes of a script, which give its statements their meaning."""
        words = self.words
        word = self.words.peek()[:4]
        if (words.at_selection() and words.lines[words.at - 1 : words.at] != [words.line]) or (
            words.at_selection() and words.peek(-1)[:2] == "AS"
        ):
            raise Broken(
                "this selection belongs to no assign statement. Check the spelling and the"
                " parentheses."
            )
        if word in ("SELE", "GROU") and words.peek(1) == "(":
            self.file.skipped[
                Reason("unsupported", "planarity restraints and other selections")
            ] += 1
            self._skip_rest(words.at)
            return True
        alone = words.opens_line() or words.peek(-1)[:4] == "REST"
        if word in _BLOCKS and alone and _is_command(words):
            self.block = word
        elif word == "END":
            self.block = ""
            self.karplus = ()
        elif word == "CLAS":
            self.group = words.peek(1)
        elif word == "AVER" and words.peek(2)[:4] in (*_AVERAGING, "SUM"):
            self.averaging[words.peek(1)] = _AVERAGING.get(words.peek(2)[:4], "sum")
        elif word == "COEF" and self.block in ("COUP", ""):  # deposited tables omit the block
            words.take()
            self.karplus = curve if len(curve := tuple(words.numbers())) == 4 else ()
            return True
        else:
            return False
        words.take()
        return True

    def _statement(self) -> None:
        words = self.words
        line = self.words.line
        self.count += 1
        words.take()
        atoms = words.selections()
        numbers = words.numbers()
        others = []
        weight = 1.0
        while True:
            if words.peek() == "OR" and words.peek(1) == "(":
                words.take()
                others.append(words.selections())
                numbers = numbers or words.numbers()
            elif words.peek()[:4] in _PEAK_WORDS and is_number(words.peek(1)):
                is_weight = words.take().upper().startswith("WEIG")
                value = words.numbers()[0]
                weight = value if is_weight else weight
            else:
                break
        if (
            not words.peek()
            and len(numbers) < {2: 3, 4: 2, 6: 1}.get(len(atoms), 1)
            and len(atoms) != 3
            and not self.odd
            and not self.block
        ):
            words.take()
        if kind := _BLOCKS.get(self.block):
            self._skip(kind)
        elif len(atoms) == 2 and len(numbers) >= 3:
            self._distance([atoms, *others], numbers, weight, line)
        elif len(atoms) == 4 and len(numbers) >= 2:
            self._on_four_atoms(tuple(atoms), numbers, line)
        elif len(atoms) == 5 and self.block == "XDIP":
            self._skip("pseudocontact shifts")
        elif len(atoms) == 6 and numbers and all(atoms):
            value, error, *_ = *numbers, nan
            medium = f"{self.group} {atoms[0][0].resnum}"
            self.file.measurements.append(Rdc(tuple(atoms[4:]), line, value, error, medium=medium))
        else:
            self.odd.append((self.count, line))
            self._skip(_BY_SELECTIONS.get(len(atoms), "restraints of other kinds"))

    def _skip(self, kind: str) -> None:
        self.file.skipped[Reason("unsupported", kind)] += 1

    def _distance(
        self, pairs: list[list[Mentions]], numbers: list[float], weight: float, line: int
    ) -> None:
        if any(len(pair) != 2 for pair in pairs):
            raise Broken("an alternative needs two selections. Check the parentheses.")
        middle, below, above = numbers[:3]
        upper = inf if middle + above >= _NO_UPPER else round(middle + above, 6)
        lower = max(round(middle - below, 6), 0.0)
        self.file.distances.append(
            Distance([(a, b) for a, b in pairs], line, lower, upper, weight=weight)
        )
        self.classes.append(self.group)

    def _on_four_atoms(self, atoms: tuple[Mentions, ...], numbers: list[float], line: int) -> None:
        file = self.file
        exponent = numbers[3] if len(numbers) > 3 else None
        bare = len(numbers) == 3 and numbers[2] >= _NARROWEST
        if self.block != "COUP" and (bare or exponent in (0, 1, 2, 3, 4)):
            strength, middle, half = numbers[:3]
            file.dihedrals.append(
                Dihedral(atoms, line, middle - abs(half), middle + abs(half), strength)
            )
            if bare and not file.notes:
                file.notes.append(
                    Note(
                        "exponent_missing",
                        f"{file.source}, line {line}: this dihedral lacks its exponent. It was"
                        " used; check that the file is whole.",
                    )
                )
        elif len(numbers) <= 3:
            value, error = [*numbers, nan][:2]
            file.measurements.append(JCoupling(atoms, line, value, error, karplus=self.karplus))
        else:
            kind = "coupling constants in pairs" if self.block == "COUP" else _BY_SELECTIONS[4]
            self._skip(kind)

    def _settle(self) -> None:
        """A class's averaging holds wherever it is stated. A lone odd statement is a slip."""
        file = self.file
        usual = self.averaging.get("*", "sum")
        file.distances = [
            distance._replace(averaging=self.averaging.get(group, usual))
            for distance, group in zip(file.distances, self.classes)
        ]
        places = {place for place, _ in self.odd}
        file.broken += [
            (
                line,
                (
                    "a distance needs two selections and three numbers, a dihedral four and four."
                    " Complete it."
                ),
            )
            for place, line in self.odd
            if not {place - 1, place + 1} & places and self.count > 1
        ]


def _is_command(words: Words) -> bool:
    """As opposed to a title that begins with the same word."""
    next_line = words.lines[words.at + 1 : words.at + 2] != [words.line]
    return next_line or words.peek(1)[:4] in ("NRES", "RESE", "CLAS", "ASSI", "NASS", "POTE")


def _read(text: Text, _: Chains | None) -> Statements:
    return _Reader(text).read(text)


def _write(path: FilePath, restraints: Restraints) -> list[Path]:
    """Return a bare table if one serves; else the noe and dihedral blocks of a script."""
    names = Wildcards(restraints, "#")
    molecule = restraints.molecule
    segments = len(set(molecule.chain.tolist())) > 1
    residues = {(residue.chain, residue.resnum): residue for residue in residues_of(molecule)}

    def selection(mention: Mention) -> str:
        atoms = residues[mention.chain, mention.resnum].atoms
        name = mention.name
        chosen = naming.atoms_named(name, list(atoms)) if mention.centroid else [name]
        wild = f"H{name.lstrip('Q')}#"
        if mention.centroid and len(naming.atoms_named(wild, list(atoms))) == len(chosen):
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
        centred = any(mention.centroid for pair in alternatives for mention in pair)
        classes["center" if centred else "sum"].append(statement)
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
    for value, error, _, _, _, atoms, medium in restraints.rdcs.tolist():
        axes = [
            f"(resid {_FIRST_TENSOR + medium} and name {axis})" for axis in ("OO", "Z", "X", "Y")
        ]
        ends = " ".join([*axes, *(selection(names.mentions[atom]) for atom in atoms)])
        lines.append(f"assign {ends} {value:.4f} {0 if isnan(error) else error:.4f}")
    for value, error, _, _, _, atoms, karplus in restraints.j_couplings.tolist():
        ends = " ".join(selection(names.mentions[atom]) for atom in atoms)
        lines += ["couplings", "coefficients {:g} {:g} {:g} {:g}".format(*karplus)]
        lines += [f"assign {ends} {value:g} {0 if isnan(error) else error:g}", "end"]
    warn_of_loss(path, restraints, "XPLOR")
    write_text(path, "\n".join(lines) + "\n")
    return []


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


FORMAT = Format("XPLOR", "restraints", _recognises, _read, (".tbl", ".mr"), _write)
