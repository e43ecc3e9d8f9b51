"""Work that Numba may skip, which shortens the first run and the start of every other.

The shortcuts use private names of Numba, and all of those are in numba_private.py. That module is
imported only for a version on which it was tried. For any other, if the import fails, or with
MOLCONF_SHORTCUTS=0, the public way is taken.
"""

import os
from contextlib import suppress
from importlib import import_module
from types import ModuleType
from typing import Any

import numba

_NEWEST_TRIED = (0, 68)


def _private_module() -> ModuleType | None:
    if numba.version_info.short <= _NEWEST_TRIED and os.environ.get("MOLCONF_SHORTCUTS") != "0":
        with suppress(Exception):
            return import_module("molconf.numerics.numba_private")
    return None


private = _private_module()


def compiler_settings(allocates: bool) -> dict[str, Any]:
    """Return further arguments for `numba.njit`, for a kernel that `allocates` arrays or not."""
    return private.compiler_settings(allocates) if private else {}


def load_quickly(dispatcher: Any) -> None:
    """Let a cached kernel load without the compiler being set up."""
    if private:
        with suppress(Exception):
            private.load_quickly(dispatcher)
