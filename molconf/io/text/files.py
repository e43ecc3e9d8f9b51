"""The one place that reads a file as text."""

import bz2
import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from molconf import _limits
from molconf._errors import InputError, warn

FilePath = str | os.PathLike[str]

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open} | {
    b"BZh%d1AY" % k: bz2.open for k in range(1, 10)
}
# Zip, as in .xlsx and .npz; the old .xls; and NumPy's .npy.
_CONTAINERS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x93NUMPY")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Programs print an unset chain id as a NUL in a FASTA title, or end their output with one.
_STRAY_NUL = re.compile(r"^>.*|(?<=\n)\0\Z", re.M)
_STRAY_SHARE = 0.02
_LOOKALIKES = str.maketrans(
    {"\xa0": " ", "\u202f": " ", "−": "-", "′": "'", "″": "''", "\ufeff": None, "\x1a": None}
)
_MOSTLY_ZEROS = 0.8  # the share of the bytes


class Text(NamedTuple):
    """A decoded file with plain newlines, and its name for messages.

    A workbook or NumPy archive has no content, and keeps its bytes as `container`.
    """

    content: str
    source: str
    container: bytes = b""

    def numbered(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.content.split("\n"), 1)

    def has_line(self, pattern: str) -> bool:
        """Return whether some line begins so, in any case and after any indentation."""
        return re.search(rf"^[ \t]*(?:{pattern})", self.content, re.M | re.I) is not None

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.source}, line {line}: {message}")

    def line_at(self, position: int) -> int:
        return self.content.count("\n", 0, position) + 1


def read_text(path: FilePath, containers: bool = False) -> Text:
    """Unpack and decode by content: gzip or bzip2; UTF-8, UTF-16 or a Western code page."""
    source = os.fspath(path)
    return text_from(_read_bytes(Path(path), source), source, containers)


def read_open_file(file: Any, source: str) -> Text:
    """Read an open file from where it stands, and leave it there, so that it can be read again."""
    try:
        position = file.tell() if file.seekable() else None
        data = file.read()
        if position is not None:
            file.seek(position)
        if isinstance(data, str):
            data = data.encode(errors="replace")
        if unpack := next((how for mark, how in _PACKED.items() if data.startswith(mark)), None):
            data = unpack(io.BytesIO(data)).read(_limits.UNPACKED_BYTES + 1)
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise InputError(f"{source} cannot be read ({error}). Open it for reading.") from None
    _limits.require_at_most(
        len(data), _limits.UNPACKED_BYTES, f"{source}: bytes", "Split the file."
    )
    return text_from(data, source, containers=True)


def text_from(data: bytes, source: str, containers: bool = False) -> Text:
    """Decode the unpacked bytes of a file."""
    if containers and data.startswith(_CONTAINERS):
        return Text("", source, data)
    content = _decode(data, source)
    del data
    if "\0" in content:
        content = _STRAY_NUL.sub(lambda found: found[0].replace("\0", " "), content)
    if 0 < content.count("\0") < _STRAY_SHARE * len(content) and "\0" not in content[:200]:
        content = content.replace("\0", " ")  # old editors padded text files with them
    if "\0" in content:
        raise InputError(
            f"{source} is not a text file. Export it as PDB, mmCIF, CSV or a restraint format."
        )
    if not content.isascii() or "\x1a" in content:
        content = content.translate(_LOOKALIKES)
    if "\x1b" in content:  # colours, as grep leaves them in a redirected file
        content = re.sub(r"\x1b\[[0-9;]*[mK]", "", content)
    if not content or content.isspace():
        raise InputError(f"{source} is empty. Check the step that wrote it.")
    return Text(content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), source)


def _read_bytes(path: Path, source: str) -> bytes:
    try:
        with path.open("rb") as file:
            start = file.peek(8)
            unpack = next((how for mark, how in _PACKED.items() if start.startswith(mark)), None)
            size, stream = (0, unpack(file)) if unpack else (os.fstat(file.fileno()).st_size, file)
            blocks = []
            while size <= _limits.UNPACKED_BYTES and (block := stream.read(2**24)):
                blocks.append(block)
                size = max(size, sum(map(len, blocks)))
                if block.count(0) > _MOSTLY_ZEROS * len(block) and not blocks[0].startswith(
                    _CONTAINERS
                ):
                    return b"\0"
    except FileNotFoundError:
        raise InputError(f"{source}: no such file. Check the name and the folder.") from None
    except IsADirectoryError:
        raise InputError(f"{source} is a folder. Name the files in it.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(
            f"{source} is truncated or damaged: it cannot be unpacked. Copy or download it again."
        ) from None
    except OSError as error:
        raise InputError(
            f"{source} cannot be read: {error.strerror or error}. Check the file and its"
            " permissions."
        ) from None
    _limits.require_at_most(
        size, _limits.UNPACKED_BYTES, f"{source}: bytes when unpacked", "Split the file."
    )
    return b"".join(blocks)


def _decode(data: bytes, source: str) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    even = data[0:200:2]
    odd = data[1:200:2]
    if (
        encoding == "utf-8"
        and len(data) > 3
        and (even.count(0) > len(even) / 2) != (odd.count(0) > len(odd) / 2)
    ):
        encoding = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise InputError(
                f"{source} is truncated or is not valid {encoding.upper()}. Save it as UTF-8."
            ) from None
    if b"\0" not in data:
        warn(
            f"{source} is not UTF-8 and was read as Windows-1252. If names look wrong, save it as"
            " UTF-8."
        )
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def suffix_of(path: FilePath) -> str:
    """Return the format's suffix, in lower case and without any .gz."""
    return Path(re.sub(r"\.(gz|bz2)$", "", Path(path).name.lower())).suffix


def stem_of(path: FilePath) -> str:
    """Return the name without its folder, its suffix and any .gz or .bz2."""
    return Path(re.sub(r"(?i)\.(gz|bz2)$", "", Path(path).name)).stem


def beside(path: FilePath, suffix: str) -> Path | None:
    """Return the file with the same stem and another suffix, if there is one."""
    candidates = (Path(path).with_name(stem_of(path) + suffix + packed) for packed in ("", ".gz"))
    return next((candidate for candidate in candidates if candidate.is_file()), None)
