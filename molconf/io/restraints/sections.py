"""Files that string several formats together, as the archive's .mr files do."""

import re
from collections.abc import Sequence

from molconf.chemistry.sequence import Chains
from molconf.experiment.statements import Statements
from molconf.io.text.files import Text
from molconf.io.text.format import Format

_HEADER = r"\*(HEADER|TITLE|COMPND)\b"
_TRAILER = re.compile(r"^[ \t]*Entry H atom name", re.M)
_COMMENT = re.compile(r"\s*([*#!;%{]|//|remark)", re.I)
_NUMBER = re.compile(r"\d\.\d")


def is_deposited(text: Text) -> bool:
    """Whether the archive wrapped it: a starred header, or a closing table of hydrogen names."""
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
    rest, sections = unwrapped(text), []
    for candidate in formats:
        if candidate.recognises(rest):
            sections.append(section := candidate.read(rest, sequence))
            taken = section.lines | {line for line, _ in section.broken}
            kept = ("" if number in taken else line for number, line in rest.numbered())
            rest = rest._replace(content="\n".join(kept))
    other = Statements(text.source, "other")
    data = [k for k, line in rest.numbered() if _NUMBER.search(line) and not _COMMENT.match(line)]
    if data:
        other.skipped[f"lines of other data, such as shifts or peaks (the first is {data[0]})"] = (
            len(data)
        )
    return [*sections, other]
