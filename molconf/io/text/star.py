"""The loops of a STAR file, with a line number for each row. NEF and NMR-STAR both use them.

Only the loops asked for are parsed, since real files often break the syntax in the others.
"""

import logging
import re
from collections.abc import Iterator
from math import nan

from molconf._codes import Note
from molconf.io.text.files import Text
from molconf.io.text.numbers import BadCell, read_number

_LOOP = re.compile(r"^[ \t]*loop_\s+(?:#.*\s+)*(_\w+)\.", re.M | re.I)
_STOP = re.compile(r"(?<!\S)(stop_|loop_|save_)(?!\S)", re.I)
_FRAME = re.compile(r"^[ \t]*save_(\S*)", re.M | re.I)
_BLOCK = re.compile(r"^[ \t]*data_\S", re.M | re.I)
_TEXT_FIELD = re.compile(r"^;.*\n(?:(?!;).*\n)*+;", re.M)
_FREE_TAG = re.compile(r"""^[ \t]*_\w+\.(\w+)\s+('[^'\n]*'|"[^"\n]*"|\S+)""", re.M)
_DRAFT_TAGS = {"origin": "restraint_origin", "expriment_type": "experiment_type"}
_TOKEN = re.compile(r"""'.*?'(?!\S)|".*?"(?!\S)|#.*|\S+""")


class Row(dict[str, str]):
    """Values by lower-case tag. A null or absent value is ""."""

    text: Text
    line: int
    frame: dict[str, str]  # the free tags of its save frame

    def __missing__(self, tag: str) -> str:
        return ""

    def number(self, tag: str, default: float = nan) -> float:
        try:
            return read_number(self[tag], tag, required=False) if self[tag] else default
        except BadCell as fault:
            raise self.text.error(self.line, str(fault)) from None


def _modern(tag: str, category: str) -> str:
    """In lower case, and for the 2015 draft of NEF as version 1.1 spells it."""
    if not category.lower().startswith("_nef"):
        return tag.lower()
    return _DRAFT_TAGS.get(tag.lower(), tag.lower().replace("residue_type", "residue_name"))


def is_star(text: Text) -> bool:
    """CIF too: a data block or save frame, and tags."""
    return text.has_line(r"data_\S|save_\S") and text.has_line(r"_\w+\.\w")


def has_loop(text: Text, category: str) -> bool:
    """Return whether a loop's category matches this pattern."""
    return any(re.fullmatch(category, loop[1], re.I) for loop in _LOOP.finditer(text.content))


class Star:
    """The first data block that has loops. `notes` tells of any others."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.notes = []
        loops = list(_LOOP.finditer(text.content))
        content = _TEXT_FIELD.sub(lambda field: " " * len(field[0]), text.content)
        frames = list(_FRAME.finditer(content))
        if frames and frames[-1][1]:
            raise text.error(
                text.line_at(frames[-1].start()),
                "this save frame never ends, so the file is truncated. Copy it again.",
            )
        self._frames = [frame.start() for frame in frames]
        blocks = (block.start() for block in _BLOCK.finditer(content))
        end = next((start for start in blocks if loops and start > loops[0].start()), len(content))
        if loops and loops[-1].start() > end:
            self.notes.append(
                Note(
                    "partly_read",
                    f"{text.source}: only the first data block was read, up to line"
                    f" {text.line_at(end)}.",
                )
            )
        self._starts = [
            (self._category(loop), loop.start()) for loop in loops if loop.start() < end
        ]

    def lines(self) -> set[int]:
        """From the first loop to the end of the last, for a file that also holds other things."""
        if not self._starts:
            return set()
        last = _STOP.search(
            self.text.content, self.text.content.index("_", self._starts[-1][1]) + 1
        )
        end = last.end() if last else len(self.text.content)
        return set(range(self.text.line_at(self._starts[0][1]), self.text.line_at(end) + 1))

    def _frame(self, start: int) -> dict[str, str]:
        opened = max((at for at in self._frames if at < start), default=start)
        first = min(at for _, at in self._starts if at >= opened)
        tags = _FREE_TAG.findall(self.text.content, opened, first)
        category = self.text.content[start : start + 200].split()[1]
        return {
            _modern(tag, category): value.strip("'\"")
            for tag, value in tags
            if value not in (".", "?", ";")
        }

    def _category(self, loop: re.Match[str]) -> str:
        """CS-Rosetta lists RDCs under the tags of distances, so there the frame decides."""
        name = loop[1].lower()
        content = self.text.content
        if name == "_nef_distance_restraint":
            frame = content.rfind("_list.sf_category", 0, loop.start())
            if content.endswith("_nef_rdc_restraint", 0, max(frame, 0)):
                return "_nef_rdc_restraint"
        return name

    def categories(self, pattern: str) -> list[str]:
        return list(dict.fromkeys(name for name, _ in self._starts if re.fullmatch(pattern, name)))

    def loops(self, category: str) -> Iterator[list[Row]]:
        return (self._rows(start) for name, start in self._starts if name == category)

    def rows(self, category: str) -> list[Row]:
        return [row for loop in self.loops(category) for row in loop]

    def _rows(self, start: int) -> list[Row]:
        import pynmrstar

        content = self.text.content
        first = self.text.line_at(start)
        ends = _STOP.finditer(content, content.index("_", start) + 1)
        end = next(
            (m for m in ends if "#" not in content[content.rfind("\n", 0, m.start()) : m.start()]),
            None,
        )
        if end is None:
            raise self.text.error(
                first, "this loop never ends, so the file is truncated. Copy it again."
            )
        source = content[start : end.start()]
        logging.getLogger("pynmrstar").setLevel(logging.ERROR)
        try:
            loop = pynmrstar.Loop.from_string(source + "\nstop_\n")
        except (ValueError, KeyError, IndexError) as error:
            raise self.text.error(
                first, f"this loop is not valid STAR ({error}). Check for a lost or extra value."
            ) from None
        tags = [_modern(tag, loop.category) for tag in loop.tags]
        lines = _lines_of_tokens(source, first)[1 + len(tags) :: len(tags)]
        rows = []
        frame = self._frame(start)
        for k, values in enumerate(loop.data):
            row = Row((tag, value) for tag, value in zip(tags, values) if value not in (".", "?"))
            row.text = self.text
            row.line = lines[min(k, len(lines) - 1)]
            row.frame = frame
            rows.append(row)
        return rows


def grouped(rows: list[Row], tag: str) -> list[list[Row]]:
    """Return the rows that share each value of `tag`; a row without one stands alone."""
    groups: dict[str | int, list[Row]] = {}
    for k, row in enumerate(rows):
        groups.setdefault(row[tag] or k, []).append(row)
    return list(groups.values())


def _lines_of_tokens(source: str, first: int) -> list[int]:
    lines = []
    for number, line in enumerate(source.split("\n"), first):
        tokens = _TOKEN.findall(line) if "'" in line or '"' in line or "#" in line else line.split()
        lines += [number for token in tokens if token[0] != "#"]
    return lines
