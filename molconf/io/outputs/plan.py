"""A command lists its inputs and outputs before the work, and every write is held to that list."""

import gzip
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import combinations, count
from pathlib import Path

from molconf._codes import Note
from molconf._errors import InputError, listing, warn
from molconf.io.outputs.replacing import replace_file
from molconf.io.outputs.stamps import is_own_and_unchanged, stamp
from molconf.io.text.files import FilePath

_current: ContextVar["OutputPlan | None"] = ContextVar("output plan", default=None)


class OutputPlan:
    """The files that one command reads and writes. `planning` makes one.

    An output that the user named may replace any file but an input. One that the user did not
    name may replace only a file that molconf wrote and nobody has edited since.
    """

    def __init__(self) -> None:
        self._inputs: list[Path] = []
        self._named: list[Path] = []
        self._instead_of: dict[Path, Path] = {}  # the usual name of an output that got another
        self._written: dict[Path, Path] = {}  # by the path with its links resolved
        self._replaced: list[Path] = []
        self._kept: list[Note] = []

    def protect(self, inputs: Iterable[object]) -> None:
        """Add inputs that must not be written over. Whatever names no file is passed over."""
        paths = (Path(one) for one in inputs if isinstance(one, str | os.PathLike))
        self._inputs += filter(os.path.isfile, paths)
        for output in self._named:
            self._require_no_input(output)

    def named(self, *outputs: FilePath | None) -> None:
        """Add outputs that the user named, and refuse those that cannot or must not be written."""
        paths = [Path(output) for output in outputs if output is not None]
        for path in paths:
            self._require_no_input(path)
            if path.is_dir():
                raise InputError(f"{path} is a folder. Give a file name for the output.")
            if path.is_file() or not path.exists():  # a device needs no writable folder
                require_writable_folder(path)
        for first, second in combinations(paths, 2):
            if _are_one_file(first, second):
                raise InputError(f"{first} is named for two outputs. Give each its own name.")
        self._named += paths

    def unnamed(self, usual: Path) -> Path:
        """Return where to write a file that the user did not name.

        That is `usual` if it may be replaced, and else the first free one of NAME_2, NAME_3...
        """
        require_writable_folder(usual)
        path = next(filter(self.may_replace, numbered_names(usual)))
        if path != usual:
            self._instead_of[path] = usual
        return path

    def unnamed_folder(self, usual: Path) -> Path:
        """Return where to make a folder that the user did not name, if a file may be in its way."""
        require_writable_folder(usual)
        return next(p for p in numbered_names(usual) if p.is_dir() or not os.path.lexists(p))

    def may_replace(self, path: Path) -> bool:
        """Return whether a file that the user did not name may be written here."""
        if any(_are_one_file(path, other) for other in (*self._inputs, *self._named)):
            return False
        if path.resolve() in self._written:
            return False
        return not os.path.lexists(path) or is_own_and_unchanged(path)

    def write(self, path: Path, content: bytes) -> None:
        """Write one file whole, and remember what it replaced."""
        self._require_no_input(path)
        replaces = path.is_file() and path.resolve() not in self._written
        try:
            replace_file(path, content)
        except OSError as error:
            raise InputError(
                f"{path} cannot be written: {error.strerror or error}. Check the folder and the"
                " free space."
            ) from None
        if path.is_file():
            stamp(path, content)
        self._written[path.resolve()] = path
        if replaces:
            self._replaced.append(path)
        if usual := self._instead_of.get(path):
            text = (
                f"{usual} was kept, since it is an input or is not molconf's own unchanged output."
                f" {path} was written in its place."
            )
            self._kept.append(Note("file_kept", text))

    @property
    def written(self) -> list[Path]:
        """The files that have been written so far, in order."""
        return list(self._written.values())

    def notes(self) -> list[Note]:
        """Return notes on the files that were kept and on those that were replaced."""
        if not self._replaced:
            return list(self._kept)
        text = f"Replaced what was there before: {listing(self._replaced, 20)}."
        return [*self._kept, Note("file_replaced", text)]

    def warn_of_kept_files(self) -> None:
        """Issue a warning for each file that was kept, for callers that get no summary."""
        for note in self._kept:
            warn(note)

    def _require_no_input(self, output: Path) -> None:
        if any(_are_one_file(output, source) for source in self._inputs):
            raise InputError(
                f"{output} is an input and will not be overwritten. Choose another output name."
            )


@contextmanager
def planning(inputs: Iterable[object] = (), warns: bool = True) -> Iterator[OutputPlan]:
    """Hold every write in the block to one plan, which protects `inputs`.

    Inside another such block, the outer plan serves.

    Args:
        warns: End with a warning for each file that was kept. A command prints notes instead.
    """
    outer = _current.get()
    plan = outer or OutputPlan()
    plan.protect(inputs)
    token = _current.set(plan)
    try:
        yield plan
    finally:
        _current.reset(token)
    if warns and outer is None:
        plan.warn_of_kept_files()


def current_plan() -> OutputPlan:
    """Return the plan of the enclosing `planning` block, or an empty one."""
    return _current.get() or OutputPlan()


def write_bytes(path: FilePath, content: bytes) -> None:
    """Write an output under the current plan. A name that ends in .gz or .bz2 is packed."""
    suffix = Path(path).suffix.lower()
    if suffix == ".gz":
        content = gzip.compress(content, mtime=0)
    elif suffix == ".bz2":
        import bz2

        content = bz2.compress(content)
    current_plan().write(Path(path), content)


def write_text(path: FilePath, content: str) -> None:
    """Write an output as UTF-8. Bytes of a file's name that are no text become escapes."""
    write_bytes(path, content.encode(errors="backslashreplace"))


def make_folder(path: FilePath) -> Path:
    """Create a folder, with any folders above it, and return its path."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        raise InputError(
            f"{path}: this folder cannot be made ({fault.strerror}). Name another."
        ) from None
    return Path(path)


def require_writable_folder(output: Path) -> None:
    """Refuse an output whose folder is missing or read-only."""
    if not output.parent.is_dir() or not os.access(output.parent, os.W_OK):
        raise InputError(
            f"{output}: the folder {output.parent} is missing or read-only. Create it, or write"
            " elsewhere."
        )


def numbered_names(path: Path) -> Iterator[Path]:
    """Yield `path`, and then the same with _2, _3 and so on before its suffix."""
    yield path
    for number in count(2):
        yield path.with_name(f"{path.stem}_{number}{path.suffix}")


def _are_one_file(first: Path, second: Path) -> bool:
    if first.is_file() and second.is_file():
        return first.samefile(second)
    return first.resolve() == second.resolve()
