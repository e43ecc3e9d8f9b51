"""Find an entry by its PDB id (bundled, then cached, then downloaded), or a component."""

import gzip
import os
import re
import time
import zlib
from contextlib import suppress
from pathlib import Path

import molconf_datasets
from molconf import _limits
from molconf._errors import InputError, listing
from molconf.io.cache import cache_folder, store_in_cache
from molconf.io.text.files import Text

_SERVER = "https://files.rcsb.org/download"
_COMPONENT_SERVER = "https://files.rcsb.org/ligands/download"
_LONGEST_DOWNLOAD = 30  # in time-outs
_LONGEST_PAUSE = 3  # in time-outs, that a busy server may ask for
_RETRIES = 3


class ServerFailed(InputError):
    """The server was reached, but did not deliver."""


def is_pdb_id(name: str) -> bool:
    """Return whether it looks like 1A8O or pdb_00001a8o."""
    return re.fullmatch(r"[0-9][0-9a-z]{3}|pdb_[0-9a-z]{8}", name, re.I) is not None


def fetch(pdb_id: str, *, server: str | None = None, timeout: float | None = None) -> Path:
    """Return the path of an entry's mmCIF file, downloaded into the user's cache if need be.

    The defaults come from MOLCONF_SERVER, MOLCONF_TIMEOUT (seconds) and MOLCONF_CACHE.

    Examples:
        >>> fetch("1UBQ").exists()  # doctest: +SKIP
        True
    """

    if not is_pdb_id(pdb_id):
        raise InputError(f"{pdb_id!r} is not a PDB id, which looks like 1A8O.")
    name = pdb_id.upper().replace("PDB_0000", "")
    if name in molconf_datasets.ENTRIES:
        return molconf_datasets.path(name)
    cached = cache_folder() / f"{name}.cif.gz"
    if not cached.exists():
        address = (
            f"{(server or os.environ.get('MOLCONF_SERVER') or _SERVER).rstrip('/')}/{cached.name}"
        )
        data = _packed_entry(address, _download(name, address, timeout))
        try:
            store_in_cache(cached, data)
        except OSError as error:
            raise InputError(
                f"{cached} cannot be written: {error.strerror}. Set MOLCONF_CACHE to a folder"
                " with free space."
            ) from None
    return cached


def fetch_component(name: str) -> Text:
    """From MOLCONF_COMPONENT_SERVER, else from MOLCONF_SERVER, else from the RCSB."""
    server = os.environ.get("MOLCONF_COMPONENT_SERVER") or os.environ.get("MOLCONF_SERVER")
    address = f"{(server or _COMPONENT_SERVER).rstrip('/')}/{name}.cif"
    return Text(_download(name, address, None).decode(errors="replace"), address)


def _download(name: str, address: str, timeout: float | None) -> bytes:
    from http.client import HTTPException
    from urllib.error import HTTPError

    if not address.startswith(("http://", "https://")):
        raise InputError(
            f"The server's address must begin with http:// or https://; got {address}."
        )
    try:
        timeout = timeout or float(os.environ.get("MOLCONF_TIMEOUT", 20))
        for _ in range(_RETRIES):
            try:
                return _get(address, timeout)
            except HTTPError as error:
                pause = _pause_in(error.headers.get("Retry-After", "1"))
                if error.code not in (429, 503) or pause > _LONGEST_PAUSE * timeout:
                    raise
                time.sleep(pause)
        return _get(address, timeout)
    except (OSError, HTTPException, ValueError) as error:
        if isinstance(error, HTTPError) and error.code == 404:
            raise InputError(
                f"{name} is neither a file here nor an entry at {address}. Check the id."
            ) from None
        failure = f"{name} is not a file here, and could not be downloaded from {address}"
        if isinstance(error, HTTPError | HTTPException):
            raise ServerFailed(
                f"{failure}: the server failed ({error}). Try again later, or give a file."
            ) from None
        raise InputError(
            f"{failure} ({getattr(error, 'reason', error)}). If you are offline, give a file or one"
            f" of the bundled entries {listing(molconf_datasets.ENTRIES)}; MOLCONF_SERVER names"
            " another server."
        ) from None


def _get(address: str, timeout: float) -> bytes:
    from http.client import HTTPException
    from urllib.request import urlopen

    deadline = time.monotonic() + _LONGEST_DOWNLOAD * timeout
    data = bytearray()
    with urlopen(address, timeout=timeout) as response:
        while block := response.read1(2**20):
            data += block
            if time.monotonic() > deadline or len(data) > _limits.UNPACKED_BYTES:
                raise TimeoutError("the download is too slow or too large")
        if len(data) < (announced := int(response.headers.get("Content-Length", 0))):
            raise HTTPException(f"it sent {len(data):,} of {announced:,} bytes")
    return bytes(data)


def _pause_in(retry_after: str) -> float:
    """The header holds seconds or a date (RFC 9110, 10.2.3)."""
    from email.utils import parsedate_to_datetime

    with suppress(ValueError):
        if retry_after.strip().isdigit():
            return float(retry_after)
        return max(parsedate_to_datetime(retry_after).timestamp() - time.time(), 0.0)
    return 1.0


def _packed_entry(address: str, data: bytes) -> bytes:
    unpacker = zlib.decompressobj(wbits=31)
    try:
        content = (
            unpacker.decompress(data, _limits.UNPACKED_BYTES) if data[:2] == b"\x1f\x8b" else None
        )
    except zlib.error:
        content = b""
    if content is None and data.startswith(b"data_") and b"_atom_site." in data:
        return gzip.compress(data)
    if not (content and unpacker.eof and b"_atom_site." in content):
        raise InputError(
            f"{address} sent a damaged file, or none in mmCIF. Try again, or set MOLCONF_SERVER."
        )
    return bytes(data)
