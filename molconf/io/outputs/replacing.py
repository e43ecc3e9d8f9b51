"""Put a whole file on the disk in one step."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path


def replace_file(path: Path, content: bytes) -> None:
    """Write `content` to a scratch file, and move that to `path` once it is whole.

    A file that is replaced keeps its mode and, where the system allows it, its owner and group.
    A symbolic link is followed, and a device or pipe is written to directly.

    Raises:
        OSError: If writing fails. An earlier file is then as it was.
    """
    if path.exists() and not path.is_file():
        path.write_bytes(content)
        return
    target = path.resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        with scratch.open("xb") as file:
            if target.exists():  # before the content, which may be private
                _copy_permissions(target, scratch)
            file.write(content)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def _copy_permissions(source: Path, target: Path) -> None:
    status = source.stat()
    if hasattr(os, "chown"):
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(target, owner, group)
    with suppress(OSError):  # some file systems have no modes
        shutil.copymode(source, target)
