"""The folder for what molconf keeps between runs."""

import os
from pathlib import Path

from molconf.io.outputs.replacing import replace_file


def cache_folder() -> Path:
    """Return the folder named by MOLCONF_CACHE, or else the user's own cache folder."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("MOLCONF_CACHE") or user_cache_path("molconf"))


def store_in_cache(path: Path, content: bytes) -> None:
    """Write a file of the cache in one step, and make its folder. Raises OSError on failure."""
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, content)
