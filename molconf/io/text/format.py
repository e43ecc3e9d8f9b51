"""What each format's module offers. molconf.io.formats lists them all."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple

from molconf.io.text.files import FilePath, Text

Content = Literal["structure", "sequence", "components", "restraints", "spectra", "table"]


class Format(NamedTuple):
    """One format of file.

    Attributes:
        recognises: Judges by a file's structure, never by its comments or its name.
        read: Gives a gemmi structure, `Chains`, templates, `Statements` or a `Table`.
            A reader of restraints or spectra is also given the sequence, if that is known.
        suffixes: They decide where no format recognises the content. The first is for writing.
        write: Writes restraints, and lists any further files that it made.
    """

    name: str
    holds: Content
    recognises: Callable[[Text], bool]
    read: Callable[..., Any]
    suffixes: tuple[str, ...] = ()
    write: Callable[[FilePath, Any], list[Path]] | None = None
