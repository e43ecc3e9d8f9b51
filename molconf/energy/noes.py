"""Forces from distance restraints, each on the r⁻⁶ sum over its pairs of atoms."""

from typing import NamedTuple

import numpy as np

from molconf.energy.torsions import relative_weights
from molconf.numerics.arrays import Floats, Indices, Records, records
from molconf.numerics.compiling import kernel
from molconf.numerics.vectors import add_to, dot, load, store
from molconf.restraints.restraints import Restraints, limits_of

NOE = np.dtype(
    [
        ("start", "i4"),
        ("end", "i4"),
        *((name, "f8") for name in ("lower", "upper", "weight", "quiet_from", "quiet_to")),
    ]
)
_LINEAR_FROM = 0.7  # Å; larger violations pull no harder
_PREDICTED = 0.35  # the weight of a predicted contact beside a measured distance


class Noes(NamedTuple):
    """`members` pairs each centroid's row, after the atoms' rows, with one of its atoms."""

    rows: Records
    pairs: np.ndarray
    members: Indices
    shares: Floats
    predicted: bool


def noes_of(restraints: Restraints, inset: float) -> Noes:
    """`inset` draws the upper limits in by this share of the range, towards likelier values."""
    (lower, upper), size = limits_of(restraints), len(restraints.molecule)
    upper = np.where(
        np.isfinite(upper), upper - inset * np.clip(upper - np.maximum(lower, 1.8), 0, 4), np.inf
    )
    with np.errstate(divide="ignore"):
        quiet = {"quiet_from": upper**-6.0, "quiet_to": lower**-6.0}
    starts, predicted = restraints.starts, restraints.kind == "contacts"
    weight = relative_weights(restraints.distances) * (_PREDICTED if predicted else 1.0)
    rows = records(
        NOE,
        len(lower),
        start=starts[:-1],
        end=starts[1:],
        lower=lower,
        upper=upper,
        weight=weight,
        **quiet,
    )
    groups = list(enumerate(restraints.centroids, size))
    members = np.array(
        [(site, atom) for site, group in groups for atom in group], np.int64
    ).reshape(-1, 2)
    shares = np.array([1 / len(group) for _, group in groups for _ in group], float)
    return Noes(rows, restraints.pairs.astype(np.int32), members, shares, predicted)


@kernel
def add_noe_forces(
    xyz: Floats, noes: Noes, strength: float, reach: float, gradient: Floats
) -> float:
    """The pull of a predicted contact fades once it is violated by more than `reach`."""
    fading = 1 / (2 * _LINEAR_FROM * reach)
    members, pairs, energy = noes.members, noes.pairs, 0.0
    for k in range(len(members)):
        store(xyz, members[k, 0], load(xyz, members[k, 1]) * 0.0)
    for k in range(len(members)):
        add_to(xyz, members[k, 0], load(xyz, members[k, 1]) * noes.shares[k])
    for k in range(len(noes.rows)):
        noe, total = noes.rows[k], 0.0
        for pair in range(noe.start, noe.end):
            gap = load(xyz, pairs[pair, 0]) - load(xyz, pairs[pair, 1])
            square = dot(gap, gap) + 1e-6
            total += 1 / (square * square * square)
        if noe.quiet_from <= total <= noe.quiet_to:
            continue
        length = total ** (-1 / 6)
        beyond = length - min(max(length, noe.lower), noe.upper)
        pull = min(max(beyond, -_LINEAR_FROM), _LINEAR_FROM)
        value, slope = pull * (2 * beyond - pull), 2 * pull
        if noes.predicted:
            value, slope = np.log1p(value * fading) / fading, slope / (1 + value * fading)
        energy += noe.weight * value
        slope *= strength * noe.weight * length / total
        for pair in range(noe.start, noe.end):
            gap = load(xyz, pairs[pair, 0]) - load(xyz, pairs[pair, 1])
            square = dot(gap, gap) + 1e-6
            force = gap * (slope / (square * square * square * square))
            add_to(gradient, pairs[pair, 0], force)
            add_to(gradient, pairs[pair, 1], force * -1.0)
    for k in range(len(members)):
        add_to(gradient, members[k, 1], load(gradient, members[k, 0]) * noes.shares[k])
    return strength * energy
