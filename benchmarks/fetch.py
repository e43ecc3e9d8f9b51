"""Download the benchmarks' public files into the folder that MOLCONF_DATA names.

    python benchmarks/fetch.py [SET ...] [--server ADDRESS]

Files that are already there are kept. sources.toml lists the sets, and where each file comes from.
"""

import argparse
import gzip
import io
import sys
import zipfile
from collections.abc import Iterator
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import quote
from urllib.request import urlopen

from common import data, listed

SERVER = "https://raw.githubusercontent.com"
GROUPS = listed("sources")["group"]
TIMEOUT = 60  # seconds


def expanded(group: dict[str, Any], pattern: str) -> list[str]:
    """Return a pattern once for each of a group's entries."""
    entries = group.get("entries", "").split() or [""]
    return [pattern.format(id=entry, ID=entry.upper()) for entry in entries]


def sources_of(group: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield each file's place in the data folder, and its path on the server."""
    repository, _, commit = group["repository"].partition("@")
    for place, path in group["files"].items():
        for own, public in dict(zip(expanded(group, place), expanded(group, path))).items():
            yield own, f"{repository}/{commit or 'HEAD'}/{public}"


def is_there(place: str) -> bool:
    """A file may be packed or not."""
    plain = place.removesuffix(".gz")
    return data(plain).exists() or data(f"{plain}.gz").exists()


def download(server: str, source: str, target: Path) -> None:
    """Write one file whole or not at all, packed if its name ends in .gz."""
    path, _, member = source.partition("#")
    with urlopen(f"{server.rstrip('/')}/{quote(path)}", timeout=TIMEOUT) as response:
        content = response.read()
    if member:
        content = zipfile.ZipFile(io.BytesIO(content)).read(member)
    if target.suffix == ".gz" and not path.endswith(".gz"):
        content = gzip.compress(content, mtime=0)
    target.parent.mkdir(parents=True, exist_ok=True)
    unfinished = target.with_name(f".{target.name}.part")
    unfinished.write_bytes(content)
    unfinished.replace(target)


def fetch(group: dict[str, Any], server: str) -> int:
    """Download what the data folder lacks of a group, and return how many files failed."""
    if "no_source" in group:
        places = (place for pattern in group["places"] for place in expanded(group, pattern))
        if lacking := [place for place in places if not is_there(place)]:
            print(f"No public source in this form: {', '.join(lacking)}. {group['no_source']}")
        return 0
    failures = 0
    for place, source in sources_of(group):
        if not is_there(place):
            try:
                download(server, source, data(place))
                print(place)
            except (OSError, HTTPException, zipfile.BadZipFile, KeyError) as error:
                print(f"{place} could not be fetched from {source}: {error}", file=sys.stderr)
                failures += 1
    return failures


def main() -> None:
    known = sorted({group["set"] for group in GROUPS})
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", nargs="*", help=f"any of {', '.join(known)}; by default all")
    parser.add_argument("--server", default=SERVER, help="serves OWNER/REPOSITORY/COMMIT/PATH")
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(known):
        parser.error(f"there is no set {min(unknown)}; choose from {', '.join(known)}")
    wanted = (group for group in GROUPS if group["set"] in (arguments.sets or known))
    if failures := sum(fetch(group, arguments.server) for group in wanted):
        sys.exit(f"{failures} files could not be fetched. Run this again to retry only those.")


if __name__ == "__main__":
    main()
