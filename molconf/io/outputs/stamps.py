"""Remember what molconf wrote, to tell its own unchanged files from everyone else's.

The stamp is a digest of the content. It is kept outside the content, since tables and peak lists
have no place for it: in an extended attribute of the file, or else in the cache folder.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from molconf.io.cache import cache_folder, store_in_cache

_ATTRIBUTE = "user.molconf.sha256"


def stamp(path: Path, content: bytes) -> None:
    """Record that molconf wrote `content` to `path`. If that fails, it counts as the user's."""
    digest = hashlib.sha256(content).digest()
    with suppress(OSError):
        if hasattr(os, "setxattr"):
            os.setxattr(path, _ATTRIBUTE, digest)
            return
    with suppress(OSError):
        store_in_cache(_cached_stamp(path), digest)


def is_own_and_unchanged(path: Path) -> bool:
    """Return whether molconf wrote this file, and nobody has edited it since."""
    with suppress(OSError):
        if path.is_file():
            recorded = _stamp_of(path)
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").digest() == recorded
    return False


def _stamp_of(path: Path) -> bytes:
    with suppress(OSError):
        if hasattr(os, "getxattr"):
            return os.getxattr(path, _ATTRIBUTE)
    return _cached_stamp(path).read_bytes()


def _cached_stamp(path: Path) -> Path:
    return cache_folder() / "written" / hashlib.sha256(os.fsencode(path.resolve())).hexdigest()
