"""Keep Numba's cache of compiled kernels fresh and sound, and do without it where it fails."""

import hashlib
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from molconf._errors import InputError

# Taken before any file lock, so that two threads cannot each hold what the other waits for.
_compiling = threading.RLock()


def compile_or_load(dispatcher: Any, compile_plainly: Callable[[Any], Any], signature: Any) -> Any:
    """Stand in for a dispatcher's `compile`, which `compile_plainly` is.

    A process that wants a kernel which another is compiling waits, and then loads it. Cached code
    that has changed since it was written is compiled anew, since loading it could crash.
    """
    seal = Path(dispatcher.stats.cache_path, f"{dispatcher.__qualname__}.lock")
    with _compiling, _locked(seal):
        digest = _digest(dispatcher)
        with suppress(OSError):
            if seal.read_bytes() != digest:
                _discard(dispatcher)
        misses = dispatcher.stats.cache_misses.total()
        try:
            compiled = compile_plainly(signature)
        except OSError:  # the code is compiled, but the disk would not take it
            compiled = compile_plainly(signature)
        if dispatcher.stats.cache_misses.total() > misses:
            with suppress(OSError):
                seal.write_bytes(_digest(dispatcher))
        return compiled


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(OSError):
            file = stack.enter_context(path.open("a"))
            if sys.platform != "win32":
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _cached_files(dispatcher: Any) -> list[Path]:
    folder = Path(dispatcher.stats.cache_path)
    name = f".{dispatcher.__qualname__}-"
    with suppress(OSError):
        names = os.listdir(folder)  # noqa: PTH208 (a glob takes ten times as long)
        return [folder / one for one in sorted(names) if name in one]
    return []


def _digest(dispatcher: Any) -> bytes:
    digest = hashlib.sha256()
    for path in _cached_files(dispatcher):
        with suppress(OSError):
            digest.update(path.read_bytes())
    return digest.digest()


def _discard(dispatcher: Any) -> None:
    for path in _cached_files(dispatcher):
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"{path} is damaged and cannot be removed ({error.strerror}). Delete it, or set"
                " NUMBA_CACHE_DIR to another folder."
            ) from None


def awaits_compiling(kernel: Any) -> bool:
    """Return whether a kernel has a cache on disk, and is not in it yet."""
    has_cache = getattr(getattr(kernel, "stats", None), "cache_path", None)
    return bool(has_cache) and not _cached_files(kernel)


@cache
def fingerprint(root: Path, module: str) -> str:
    """Return a digest of a module's source and that of every molconf module that it reaches."""
    reached = set()
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += _source(root, name)[1]
    digests = b"".join(_source(root, name)[0] for name in sorted(reached))
    return hashlib.sha256(digests).hexdigest()[:8]


@cache
def _source(root: Path, module: str) -> tuple[bytes, list[str]]:
    """Return a module's digest and what it imports; nothing, for a name that is no module."""
    try:
        text = root.joinpath(*module.split(".")).with_suffix(".py").read_text("utf-8")
    except OSError:
        return b"", []
    imported = []
    for package, names in re.findall(r"^from (molconf\S*) import (\([^)]*\)|.*)", text, re.M):
        is_package = root.joinpath(*package.split(".")).is_dir()
        imported += (
            [f"{package}.{n}" for n in re.findall(r"\w+", names)] if is_package else [package]
        )
    return hashlib.sha256(text.encode()).digest(), imported
