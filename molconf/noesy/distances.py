"""Distances between groups of protons in models."""

from typing import Any

import numpy as np

from molconf.noesy.candidates import Candidates
from molconf.noesy.resonances import Resonances
from molconf.numerics.arrays import Floats, Indices
from molconf.numerics.compiling import kernel

_NEAREST = 3.0  # Å²


def lengths_in(models: Floats, candidates: Candidates, resonances: Resonances) -> Floats:
    """Return for each model and candidate, the r⁻⁶-summed distance between its two groups, in Å."""
    first, second = resonances.group[candidates.ends].T
    lengths = np.zeros((len(models), len(first)))
    for subunit, members in enumerate(resonances.members):
        in_subunit = candidates.subunit == subunit
        pairs = np.c_[first[in_subunit], second[in_subunit]]
        lengths[:, in_subunit] = group_lengths(models, resonances.members[0], members, pairs)
    return lengths


def group_lengths(models: Floats, these: Any, those: Any, pairs: Indices) -> Floats:
    """Return the r⁻⁶-summed distance between two groups of atoms, in Å, as (models, pairs).

    Each of `pairs` names a row of `these` and a row of `those`, which are sparse matrices of groups
    by atoms. A distance is NaN if one of its atoms is.
    """
    first, second = (
        (m.indptr.astype(np.int64), m.indices.astype(np.int64)) for m in (these, those)
    )
    sums = np.zeros((len(pairs), len(models)))
    by_atom = np.ascontiguousarray(np.transpose(models, (1, 2, 0)))
    _add_inverse_sixth_powers(by_atom, *first, *second, np.ascontiguousarray(pairs), sums)
    return np.cbrt(np.sqrt(1 / sums.T))


@kernel
def _add_inverse_sixth_powers(
    xyz: Floats,
    starts: Indices,
    atoms: Indices,
    other_starts: Indices,
    others: Indices,
    pairs: Indices,
    sums: Floats,
) -> None:
    for k in range(len(pairs)):
        for i in range(starts[pairs[k, 0]], starts[pairs[k, 0] + 1]):
            for j in range(other_starts[pairs[k, 1]], other_starts[pairs[k, 1] + 1]):
                a = atoms[i]
                b = others[j]
                for m in range(xyz.shape[2]):
                    x = xyz[a, 0, m] - xyz[b, 0, m]
                    y = xyz[a, 1, m] - xyz[b, 1, m]
                    z = xyz[a, 2, m] - xyz[b, 2, m]
                    square = x * x + y * y + z * z
                    inverse = 1 / (_NEAREST if square < _NEAREST else square)
                    sums[k, m] += inverse * inverse * inverse
