"""Excel and OpenDocument workbooks, as the text of their first sheet."""

import csv
import io
import re
import zipfile
import zlib
from contextlib import suppress

from molconf import _limits
from molconf._errors import InputError, listing, warn
from molconf.io.text.files import Text


def sheet_as_text(book: Text) -> Text:
    """Return a workbook's sheet as delimited text."""
    from python_calamine import CalamineError, CalamineWorkbook

    require_modest(book)
    _require_few_cells(book)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(book.container))
        sheets = {
            name: rows
            for name in workbook.sheet_names
            if (rows := workbook.get_sheet_by_name(name).to_python())
        }
    except CalamineError as error:
        raise InputError(
            f"{book.source} is not a workbook that can be read ({error}). Save it again as .xlsx or"
            " CSV."
        ) from None
    if not sheets:
        raise InputError(f"{book.source} has only empty sheets. Add the data.")
    name, *others = sheets
    if others:
        warn(f"{book.source}: the sheet {name!r} was read, and not {listing(others)}.")
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in sheets[name])
    return Text(buffer.getvalue(), book.source)


def require_modest(archive: Text) -> None:
    """Refuse a zip file that would unpack beyond the limit."""
    size = 0
    with suppress(zipfile.BadZipFile, NotImplementedError, ValueError):
        size = sum(m.file_size for m in zipfile.ZipFile(io.BytesIO(archive.container)).infolist())
    _limits.require_at_most(
        size, _limits.UNPACKED_BYTES, f"{archive.source}: bytes when unpacked", "Split the file."
    )


def _require_few_cells(book: Text) -> None:
    """A sheet is read as a full rectangle, so one far cell can take all memory."""
    cells = 0
    with suppress(zipfile.BadZipFile, NotImplementedError, ValueError, zlib.error):
        archive = zipfile.ZipFile(io.BytesIO(book.container))
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            places = re.findall(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,7})"', archive.read(name))
            letters = max((place[0] for place in places), key=lambda c: (len(c), c), default=b"")
            columns = sum((c - 64) * 26**k for k, c in enumerate(letters[::-1]))
            cells = max(cells, columns * max((int(place[1]) for place in places), default=0))
    _limits.require_at_most(
        cells,
        _limits.WORKBOOK_CELLS,
        f"{book.source}: cells",
        "Delete stray cells, or save as CSV.",
    )


def _cell(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value
