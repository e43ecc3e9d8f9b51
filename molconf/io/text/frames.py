"""Write the save frames of a NEF file."""

from collections.abc import Iterable, Mapping, Sequence
from math import isfinite
from typing import NamedTuple

ATOM_TAGS = ("chain_code", "sequence_code", "residue_name", "atom_name")
Loop = tuple[str, Sequence[str], Sequence[Sequence[object]]]  # category, tags and rows


class Frame(NamedTuple):
    """Its code is its category followed by `suffix`."""

    category: str
    suffix: str
    tags: Mapping[str, object]
    loops: Sequence[Loop] = ()


def atom_tags(ends: int) -> list[str]:
    """Return the columns that name this many atoms."""
    return [f"{tag}_{end}" for end in range(1, ends + 1) for tag in ATOM_TAGS]


def loop_of(category: str, required: Sequence[str], rows: Sequence[Mapping[str, object]]) -> Loop:
    """With the required columns, and then every other that some row fills."""
    filled = (tag for row in rows for tag, value in row.items() if _cell(value) != ".")
    tags = list(dict.fromkeys([*required, *filled]))
    return category, tags, [[row.get(tag, "") for tag in tags] for row in rows]


def distinct_suffixes(names: Iterable[str]) -> list[str]:
    """Return a suffix for each name, that suits a frame's code and is not repeated."""
    found: list[str] = []
    for number, name in enumerate(names, 1):
        suffix = "_" + ("".join(c if "!" <= c <= "~" else "_" for c in name) or str(number))
        while suffix in found:
            suffix += f"_{number}"
        found.append(suffix)
    return found


def frames_as_text(frames: Iterable[Frame]) -> str:
    """Return a whole file."""
    import pynmrstar

    entry = pynmrstar.Entry.from_scratch("nef_molconf")
    for category, suffix, tags, loops in frames:
        frame = pynmrstar.Saveframe.from_scratch(category + suffix, tag_prefix=category)
        code = {"sf_category": category, "sf_framecode": category + suffix}
        for tag, value in (code | dict(tags)).items():
            frame.add_tag(tag, _cell(value))
        for name, columns, rows in loops:
            loop = pynmrstar.Loop.from_scratch(name)
            loop.add_tag(list(columns))
            loop.data = [[_cell(value) for value in row] for row in rows]
            frame.add_loop(loop)
        entry.add_saveframe(frame)
    return str(entry.format(skip_empty_loops=False, show_comments=False))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}" if isfinite(value) else "."
    if isinstance(value, bool):
        return str(value).lower()
    return "." if value is None else str(value) or "."
