"""Files that string several formats together, as the archive's .mr files do."""

import re
from collections.abc import Mapping, Sequence

from molconf._codes import Reason
from molconf.chemistry.sequence import Chains
from molconf.experiment.statements import Statements, mentions_in
from molconf.io.text.files import Text
from molconf.io.text.format import Format

_HEADER = r"\*(HEADER|TITLE|COMPND)\b"
_TRAILER = re.compile(r"^[ \t]*Entry H atom name", re.M)
_COMMENT = re.compile(r"\s*([*#!;%{]|//|remark)", re.I)
_RUN = 10  # restraints; a new numbering lasts longer than a slip
_NUMBER = re.compile(r"\d\.\d")
_MOST_OF_A_RUN = 0.7  # the share of its restraints that must name other residues


def is_deposited(text: Text) -> bool:
    """Return whether the archive wrapped it: a starred header, or a closing table of hydrogen
    names.
    """
    opening = text._replace(content=text.content[:400])
    return opening.has_line(_HEADER) or "Entry H atom name" in text.content


def unwrapped(text: Text) -> Text:
    """Without that header and table. Lines keep their numbers."""
    trailer = _TRAILER.search(text.content)
    content = text.content[: trailer.start() if trailer else None]
    return text._replace(content=re.sub(r"^\*.*", "", content, flags=re.M))


def read_sections(
    text: Text, formats: Sequence[Format], sequence: Chains | None
) -> list[Statements]:
    """Offer the text to each reader in turn, less the lines that others have understood."""
    rest = unwrapped(text)
    sections = []
    for candidate in formats:
        if candidate.recognises(rest):
            sections += _by_numbering(section := candidate.read(rest, sequence))
            taken = section.lines | {line for line, _ in section.broken}
            kept = ("" if number in taken else line for number, line in rest.numbered())
            rest = rest._replace(content="\n".join(kept))
    other = Statements(text.source, "other")
    data = [k for k, line in rest.numbered() if _NUMBER.search(line) and not _COMMENT.match(line)]
    if data:
        other.skipped[
            Reason(
                "other_data",
                f"lines of other data, such as shifts or peaks (the first is {data[0]})",
            )
        ] = len(data)
    return [*sections, other]


def _by_numbering(file: Statements) -> list[Statements]:
    """Cut a section where its numbers begin to name other residues. Each part finds its shift."""
    named = [
        (
            one.line,
            {(m.chain, m.resnum): m.resname[:3].upper() for m in mentions_in(one) if m.resname},
        )
        for one in sorted(file.all(), key=lambda one: one.line)
    ]
    known: dict[tuple[str, str], str] = {}

    def differs(names: dict[tuple[str, str], str]) -> bool:
        return any(known.get(place, name) != name for place, name in names.items())

    for k, (_, names) in enumerate(named):
        if (
            differs(names)
            and sum(differs(later_names) for _, later_names in named[k : k + _RUN])
            > _MOST_OF_A_RUN * _RUN
        ):
            line = _first_alike(named, k)
            later = Statements(file.source, file.format, simulated=file.simulated)
            for kind in ("distances", "dihedrals", "measurements"):
                every = getattr(file, kind)
                setattr(file, kind, [one for one in every if one.line < line])
                setattr(later, kind, [one for one in every if one.line >= line])
            return [file, *_by_numbering(later)]
        known |= {} if differs(names) else names
    return [file]


def _first_alike(named: Sequence[tuple[int, Mapping[tuple[str, str], str]]], conflict: int) -> int:
    """Return the line at which the numbering of `named[conflict]` began: new residues hide a
    change.
    """
    after = {item for _, names in named[conflict:] for item in names.items()}
    while conflict > 1 and named[conflict - 1][1].items() <= after:
        conflict -= 1
    return named[conflict][0]
