"""A few rows from a large BinaryCIF file.

Libraries decode whole tables, which for the wwPDB's dictionary takes over a gigabyte.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

_TYPES = {1: "<i1", 2: "<i2", 3: "<i4", 4: "<u1", 5: "<u2", 6: "<u4", 32: "<f4", 33: "<f8"}
_CHUNK = 2**16


def rows_with_key(
    path: Path, wanted: Mapping[str, Sequence[str]], key: str
) -> dict[str, list[dict[str, str]]]:
    """For each category, the wanted columns of the rows whose first wanted column is `key`."""
    tables = {}
    for category, columns in _categories(path, {name for own in wanted.values() for name in own}):
        if category in wanted:
            data = columns[wanted[category][0]]["data"]
            words = _strings(data["encoding"][0])
            rows = np.flatnonzero(_codes(data) == (words.index(key) if key in words else -2))
            if not len(rows) and category == next(iter(wanted)):
                return {}
            cells = {name: _cells(columns[name], rows) for name in wanted[category] if len(rows)}
            tables[category] = [dict(zip(cells, row)) for row in zip(*cells.values())]
    return tables


def _categories(path: Path, names: set[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each category's name, and those of its columns that have one of the names."""
    import msgpack

    with path.open("rb") as file:
        stream = msgpack.Unpacker(file, read_size=_CHUNK)

        def items_of(wanted: str) -> Iterator[int]:
            """Step into one array of the map that comes next, and past its other entries."""
            for _ in range(stream.read_map_header()):
                if (entry := stream.unpack()) == wanted:
                    yield from range(stream.read_array_header())
                else:
                    others[entry] = stream.unpack()

        others: dict[str, Any] = {}
        for _ in items_of("dataBlocks"):
            for _ in items_of("categories"):
                found = (stream.unpack() for _ in items_of("columns"))
                columns = {
                    one["name"].lower(): one for one in found if one["name"].lower() in names
                }
                yield others["name"], columns


def _strings(encoding: Mapping[str, Any]) -> list[str]:
    ends = _decode(encoding["offsets"], encoding["offsetEncoding"]).tolist()
    return [encoding["stringData"][start:end] for start, end in pairwise(ends)]


def _codes(data: Mapping[str, Any]) -> np.ndarray:
    first = data["encoding"][0]
    steps = first["dataEncoding"] if first["kind"] == "StringArray" else data["encoding"]
    return _decode(data["data"], steps)


def _cells(column: Mapping[str, Any], rows: Any) -> list[str]:
    """As text. A masked cell is empty."""
    values, first = _codes(column["data"])[rows].tolist(), column["data"]["encoding"][0]
    if first["kind"] == "StringArray":
        words = _strings(first)
        values = [words[code] for code in values]
    masks = _codes(column["mask"])[rows] if column.get("mask") else np.zeros(len(rows))
    return ["" if mask else str(value) for value, mask in zip(values, masks)]


def _decode(data: bytes, steps: Sequence[Mapping[str, Any]]) -> np.ndarray:
    values = np.frombuffer(data, _TYPES[steps[-1]["type"]])
    for step in steps[-2::-1]:
        if step["kind"] == "FixedPoint":
            values = values.astype(np.float32) / np.float32(step["factor"])
        elif step["kind"] == "RunLength":
            values = np.repeat(values[::2], values[1::2])
        elif step["kind"] == "Delta":
            values = np.cumsum(values, dtype=np.int32) + np.int32(step["origin"])
        elif step["kind"] == "IntegerPacking":  # a value at its type's limit goes on in the next
            limits = np.iinfo(values.dtype)
            ends = (values != limits.max) & ((values != limits.min) | (limits.min == 0))
            if not ends.all():
                values = np.diff(np.cumsum(values, dtype=np.int32)[ends], prepend=np.int32(0))
        else:
            raise ValueError(f"the encoding {step['kind']} is not known")
    return values
