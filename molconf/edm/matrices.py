"""Turn square matrices, in whatever form they come, into columns of pairs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from molconf._errors import InputError, listing, plural, warn
from molconf.numerics.arrays import Floats, Indices, pair_keys

_SLIGHT_ASYMMETRY = 0.1  # root-mean-square difference of the two triangles, over their size


def aligned(
    matrices: dict[str, Any], labels: Sequence[Any] | None
) -> tuple[dict[str, Any], Sequence[Any] | None]:
    """Put the rows and columns of labelled DataFrames in the order of the first one's rows."""
    frames = {name: matrix for name, matrix in matrices.items() if hasattr(matrix, "columns")}
    order = next((list(frame.index) for frame in frames.values()), None)
    plain = {}
    for name, frame in frames.items():
        rows = list(frame.index)
        columns = list(frame.columns)
        numbered = [axis == list(range(len(axis))) for axis in (rows, columns)]
        if (
            order
            and len(set(order)) == len(rows) == len(columns)
            and set(rows) == set(columns) == set(order)
        ):
            frame = frame.loc[order, order]
        elif not any(numbered) and len(rows) == len(columns):
            raise InputError(
                f"The {name} matrix has the rows {listing(rows, 3)} and the columns"
                f" {listing(columns, 3)}. Give every matrix the same labels, each once, on both"
                " axes."
            )
        plain[name] = frame.to_numpy(float, na_value=np.nan)
    return matrices | plain, order if labels is None else labels


def pairs_of_matrices(
    matrices: dict[str, Any], labels: Sequence[Any] | None, source: str | None
) -> tuple[int, Indices, dict[str, Any]]:
    """Return the number of points, the pairs that have a distance or a bound, and a column a
    matrix.
    """
    supplied = {name: matrix for name, matrix in matrices.items() if matrix is not None}
    place = f"{source}: " if source else ""
    shapes = {np.shape(matrix) for matrix in supplied.values()}
    shape: Any = next(iter(shapes), ())
    if len(shapes) != 1 or len(shape) != 2 or shape[0] != shape[1] or list(supplied) == ["weight"]:
        raise InputError(
            f"{place}give a distance, lower or upper matrix, all square and of one size; "
            f"got shapes {sorted(shapes)}."
        )
    size = shape[0]
    if labels is not None and len(labels) != size:
        raise InputError(f"{place}there are {len(labels)} labels for {size} points.")
    names = range(size) if labels is None else labels
    entries = {name: _entries(matrix, name, names, place) for name, matrix in supplied.items()}
    stated = [keys for name, (keys, _) in entries.items() if name != "weight"]
    keys = stated[0] if len(stated) == 1 else np.unique(np.concatenate(stated))
    columns = {}
    for name, (matrix_pairs, values) in entries.items():
        columns[name] = values
        if matrix_pairs is not keys:
            columns[name] = np.full(len(keys), np.nan)
            columns[name][np.isin(keys, matrix_pairs)] = values[np.isin(matrix_pairs, keys)]
    return size, np.c_[keys // size, keys % size], columns


def _entries(matrix: Any, name: str, labels: Sequence[Any], place: str) -> tuple[Indices, Floats]:
    """Return the sorted keys of the pairs present, and their values, averaged over the two
    triangles.
    """
    size = len(labels)
    if sparse.issparse(matrix):
        stored = sparse.coo_array(matrix)
        stored.sum_duplicates()
        diagonal = stored.diagonal()
        off = stored.row != stored.col
        keys, slot = np.unique(
            pair_keys(np.c_[stored.row, stored.col], size)[off], return_inverse=True
        )
        above, below = sides = np.full((2, len(keys)), np.nan)
        sides[(stored.row > stored.col)[off].astype(int), slot] = stored.data[off]
    else:
        dense: Floats = np.ma.filled(np.ma.asarray(matrix, float), np.nan)
        triangle = ~np.tri(size, dtype=bool)
        keys = np.flatnonzero(triangle)
        above = dense[triangle]
        below = dense.T[triangle]
        diagonal = dense.diagonal()
    values = np.where(np.isnan(above), below, np.where(np.isnan(below), above, (above + below) / 2))
    present = ~np.isnan(values)
    scale = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    if name == "distance" and (filled := np.abs(diagonal) > 1e-5 * scale).any():
        raise InputError(
            f"{place}the distance from {labels[filled.argmax()]} to itself is "
            f"{diagonal[filled.argmax()]:g}, not 0. If these are similarities, convert them "
            "(the command line has --similarity)."
        )
    with np.errstate(invalid="ignore"):
        differing = np.flatnonzero(np.abs(above - below) > 1e-6 * scale)
    if len(differing):
        gaps = np.abs(above - below)[differing]
        named = [
            f"{labels[keys[k] // size]} – {labels[keys[k] % size]} ({above[k]:g} and {below[k]:g})"
            for k in differing[np.argsort(-gaps)[:3]]
        ]
        count = plural(len(gaps), "pair")
        fault = f"{place}the {name} matrix is not symmetric in {count}: {listing(named)}"
        if np.linalg.norm(gaps) > _SLIGHT_ASYMMETRY * np.linalg.norm(values[np.isfinite(values)]):
            raise InputError(
                f"{fault}. Make it symmetric, or leave one triangle blank (zero is a distance)."
            )
        warn(f"{fault}. The two values were averaged.")
    return keys[present], values[present]
