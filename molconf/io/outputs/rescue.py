"""Keep a finished result when its files cannot be written."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from molconf._errors import InputError
from molconf.io.cache import cache_folder


@contextmanager
def rescuing(save: Callable[[Path], None], name: str, remedy: str) -> Iterator[None]:
    """If the block fails to write, `save` the result elsewhere, and say where in the error.

    Args:
        name: Of the rescued file, in the temporary folder or else in the cache folder.
        remedy: What to do with that file; its path follows these words.
    """
    try:
        yield
    except (InputError, OSError) as fault:
        if rescued := _saved_elsewhere(save, name):
            raise InputError(f"{fault} The result is not lost: {remedy} {rescued}.") from None
        raise InputError(
            f"{fault} The temporary folder could not take the result either. Free some space, or"
            " set TMPDIR, and run again."
        ) from None


def _saved_elsewhere(save: Callable[[Path], None], name: str) -> Path | None:
    for parent in (None, cache_folder()):
        with suppress(OSError):
            if parent:
                parent.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix="molconf-", dir=parent))
            with suppress(InputError):
                save(folder / name)
                return folder / name
            shutil.rmtree(folder)
    return None
