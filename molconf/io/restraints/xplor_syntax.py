"""The words of an XPLOR or CNS script, and its language for selecting atoms."""

import re
from typing import Any

from molconf import _limits
from molconf.experiment.mention import Mention, Mentions
from molconf.io.text.numbers import is_number

_MARK = re.compile(r"[{}!]|^[ \t]*(?:remarks?\b|#|\*)", re.M | re.I)
_WORD = re.compile(
    r'[():]|"[^"]*"(?![^\s()])|(?:(?!(?<=\d)(?i:assi))[^\s():=,]|(?<=\d),(?=\d))+|\w+'
)
_FIELDS = {"SEGI": "chain", "CHAI": "chain", "RESI": "resnum", "RESN": "resname", "NAME": "name"}
_RDC_SELECTIONS = 6
_LONGEST_LIST = 40  # values after one keyword
_MOST_TERMS = 10_000


class Broken(Exception):
    """Says why a statement cannot be read."""


class Truncated(Broken):
    """The file ends inside a statement."""

    pass


def without_comments(content: str) -> tuple[str, list[int]]:
    """Return the text with its lines in place, and the lines whose { is never closed."""
    bare, unclosed = _stripped(content, set())
    if unclosed:
        bare = _stripped(content, set(unclosed))[0]
    return bare, [content.count("\n", 0, at) + 1 for at in unclosed[:20]]


def _stripped(content: str, strays: set[int]) -> tuple[str, list[int]]:
    kept = []
    start = 0
    at = 0
    opened: list[int] = []
    while mark := _MARK.search(content, at):
        at = mark.end()
        if mark[0] == "{" and mark.start() not in strays:
            kept.append("" if opened else content[start : mark.start()])
            opened.append(mark.start())
        elif mark[0] == "}" and opened:
            first = opened.pop()
            if not opened:
                kept.append(" " + "\n" * content.count("\n", first, at))
                start = at
        elif not opened:
            kept.append(content[start : mark.start()] + " ")
            if mark[0] != "}":
                at = end if (end := content.find("\n", at)) >= 0 else len(content)
            start = at
    return "".join(kept) + ("" if opened else content[start:]), opened


class Words:
    """A cursor over the words, each with its line."""

    def __init__(self, content: str) -> None:
        self.at = 0
        self._given: list[str] = []
        self.lines: list[int] = []
        for number, line in enumerate(content.split("\n"), 1):
            found = _WORD.findall(line)
            self._given += found
            self.lines += [number] * len(found)
        self._upper = [word.upper() for word in self._given] + [""] * 4

    @property
    def line(self) -> int:
        return self.lines[min(self.at, len(self.lines) - 1)]

    def peek(self, ahead: int = 0) -> str:
        return self._upper[self.at + ahead]

    def take(self) -> str:
        if self.at == len(self._given):
            raise Truncated("the file stops inside a restraint, so it is truncated. Copy it again.")
        word = self._given[self.at]
        self.at = self.at + 1
        return word[1:-1].strip() if word[0] == '"' else word

    def opens_line(self) -> bool:
        return self.at == 0 or self.line != self.lines[self.at - 1]

    def at_assign(self) -> bool:
        return self.peek().startswith("ASSI") and self.peek(1) == "("

    def at_selection(self) -> bool:
        return self.peek() == "(" and self.peek(1)[:4] in _FIELDS and self.peek(3) in ("AND", "OR")

    def selections(self) -> list[Mentions]:
        found = []
        while self.peek() == "(":
            found.append(tuple(self._factor(0)))
            # Some RDC tables repeat the word before each of an entry's six selections.
            is_axes = any(mention.name == "OO" for mention in found[0])
            if is_axes and len(found) < _RDC_SELECTIONS and self.at_assign():
                self.take()
        return found

    def numbers(self) -> list[float]:
        """Three are enough to end a statement, so a table that follows lends it none."""
        found: list[float] = []
        while is_number(self.peek()) and not (
            len(found) > 2 and self.opens_line() and self.peek(1)[:4] not in ("", "ASSI", "END")
        ):
            found.append(float(self.take().lower().replace(",", ".").replace("d", "e")))
        return found

    def _factor(self, depth: int) -> list[Mention]:
        if depth > _limits.NESTING:
            raise Broken(
                f"this selection is nested over the limit of {_limits.NESTING} deep. Flatten it."
            )
        word = self.take().upper()
        if not self.peek():
            self.take()  # a word cut short is no fault of spelling
        if word == "(":
            return self._union(depth + 1)
        if word == "NOT":
            return [Mention(without=tuple(self._factor(depth + 1)))]
        if word[:4] == "BOND":
            return [Mention(bonded_to=tuple(self._factor(depth + 1)))]
        if word == "ATOM":
            chain = self.take()
            resnum = self.take()
            return [Mention(chain.strip("*"), resnum, "", _pattern(self.take()))]
        if word[:4] in ("ALL", "HYDR"):
            return [Mention(name="H*" if word != "ALL" else "")]
        if word[:4] not in _FIELDS and word != "RES":
            self.at -= 1
            raise Broken(
                f"{word!r} is not understood in a selection. Use segid, resid, resname, name, atom,"
                " bondedto, and, or, not; check the parentheses."
            )
        return self._field(_FIELDS.get(word[:4], "resnum"))

    def _field(self, name: str) -> list[Mention]:
        value = "" if name == "chain" and self.peek() == "AND" else self.take()
        if name == "resnum" and self.peek() == ":":
            self.take()
            if not re.fullmatch(r"-?[0-9]{1,4} -?[0-9]{1,4}", f"{value} {(last := self.take())}"):
                raise Broken("this range of residues is not understood. Write it like 3:5.")
            return [Mention(resnum=str(number)) for number in range(int(value), int(last) + 1)]
        values = [value]
        while name != "chain" and self._at_further_value():
            values.append(self.take())
        if name != "chain":
            values = [_pattern(one) if name == "name" else one.upper() for one in values]
        fields: list[dict[str, Any]] = [{name: "" if one == "*" else one} for one in values]
        return [Mention(**field) for field in fields]

    def _at_further_value(self) -> bool:
        """Xplor-NIH takes a list, as in "name N CA C". A keyword or a limit is no part of it."""
        word = self.peek()
        is_keyword = word in ("", "AND", "OR", "NOT", "(", ")", ":") or word[:4] in (
            *_FIELDS,
            "ASSI",
        )
        return not is_keyword and not self.opens_line() and "." not in word and self._closes_soon()

    def _closes_soon(self) -> bool:
        """Return whether plain words lead on to a closing parenthesis, "and" or "or"."""
        for word in self._upper[self.at : self.at + _LONGEST_LIST]:
            if word in (")", "AND", "OR"):
                return True
            if word in ("", "(") or word[:4] in _FIELDS or len(word) > 5:
                break
        return False

    def _union(self, depth: int) -> list[Mention]:
        """Everything up to the closing parenthesis, as alternative plain mentions."""
        union: list[Mention] = []
        terms = self._factor(depth)
        while (word := self.take().upper()) != ")":
            if word not in ("AND", "OR"):
                self.at -= 1
                if not self.peek(1):
                    self.at += 1
                    self.take()
                raise Broken(f"expected and, or or ) but found {word!r}. Check the parentheses.")
            other = self._factor(depth)
            if len(terms) * len(other) + len(union) > _MOST_TERMS:
                raise Broken(f"this selection has over {_MOST_TERMS:,} alternatives. Split it.")
            if word == "OR":
                union = union + terms
                terms = other
            else:
                terms = [both for a in terms for b in other if (both := _both(a, b))]
        return union + terms


def _pattern(name: str) -> str:
    """Here % is one character, which molconf spells ?."""
    return name.upper().replace("%", "?")


def _both(a: Mention, b: Mention) -> Mention | None:
    if any(x and y and x != y for x, y in zip(a[:3], b[:3])):
        return None
    chain = a.chain or b.chain
    resnum = a.resnum or b.resnum
    without = a.without + b.without
    if a.name and b.name:  # two patterns: take the first, without whatever is not the second
        without += (Mention(chain, resnum, without=(Mention(chain, resnum, name=b.name),)),)
    return Mention(
        chain,
        resnum,
        a.resname or b.resname,
        a.name or b.name,
        False,
        without,
        a.bonded_to or b.bonded_to,
    )
