"""Distance restraints, each on the r⁻⁶ sum over its pairs of atoms."""

from typing import Any, NamedTuple

import numpy as np

from molconf.chemistry.prochiral import pair_numbers, partners_of, prochiral_pairs
from molconf.experiment.restraints import (
    Restraints,
    limits_of,
    owners_of,
    relative_weights,
    repeated_distances,
    sides_of,
)
from molconf.numerics.arrays import Floats, Indices, Records, records
from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import (
    Batch,
    Lanes,
    clip,
    empty_batch,
    inverse_sixth_root,
    lanes,
    log,
)
from molconf.numerics.simd import add_to, dot, load, store

LIMITS = np.dtype([(name, "f4") for name in ("lower", "upper", "likely_from", "likely_to")])
_LINEAR_FROM = 0.7  # Å; larger violations pull no harder
_PREDICTED = 0.4  # the weight of a predicted contact beside a measured distance
_MOST_PREDICTED = 2.0  # for each atom; more, as in a distogram, share the weight of so many
_LIKELY = (0.42, 0.68)  # upper limits are generous, so distances tend to this part of their range
_LEARNT_WIDTH = 0.05
_FEWEST_TO_LEARN = 30
_NEAREST = 1.8  # Å


class Distances(NamedTuple):
    """`members` pairs each centroid's row, after the atoms' rows, with one of its atoms.

    A row of `pairs` is two sites and their restraint. `weights` has a row of lanes for each
    restraint, so that each model may have its own data.

    After the centroids come the sites named x or y. A row of `floating` is such a site, its atom if
    x is first, its atom otherwise, and its prochiral pair. `swapped` is 1 in each lane where x is
    that pair's second half.
    """

    limits: Records
    pairs: np.ndarray
    weights: Batch
    members: Indices
    shares: Floats
    floating: np.ndarray
    swapped: Batch
    scratch: Batch


def distances_of(restraints: Restraints, guides: Floats | None = None) -> Distances:
    """Models of the fold, as `guides`, show how generous this author's limits are."""
    lower, upper = limits_of(restraints)
    size = len(restraints.molecule)
    span = np.clip(np.where(np.isfinite(upper), upper, 0) - np.maximum(lower, _NEAREST), 0, 4)
    upper = np.minimum(upper, 1e6)
    start, end = _LIKELY
    if guides is not None and (ranged := span > 0).sum() >= _FEWEST_TO_LEARN:
        slack = upper - np.mean([restraints.lengths(model) for model in guides], axis=0)
        start = float(np.clip(1 - np.median(slack[ranged] / span[ranged]), 0.2, 0.8))
        end = start + _LEARNT_WIDTH
    limits = records(
        LIMITS,
        len(lower),
        lower=lower,
        upper=upper,
        likely_from=np.where((span > 0) & (span < 4), upper - (1 - start) * span, 0),
        likely_to=upper - (1 - end) * span,
    )
    weights = empty_batch(len(lower))
    weights.T[:] = relative_weights(restraints.distances) * ~repeated_distances(restraints)
    if restraints.kind == "contacts":
        weights *= _PREDICTED * min(_MOST_PREDICTED * size / max(len(lower), 1), 1.0)
    groups = list(enumerate(restraints.centroids, size))
    members = np.array([(site, atom) for site, group in groups for atom in group], np.int64)
    shares = np.array([1 / len(group) for _, group in groups for _ in group], float)
    pairs, floating = _with_floating_sites(restraints)
    swapped = empty_batch(len(prochiral_pairs(restraints.molecule)))
    scratch = empty_batch(len(limits) + len(pairs))
    members = members.reshape(-1, 2)
    return Distances(limits, pairs, weights, members, shares, floating, swapped, scratch)


def _with_floating_sites(restraints: Restraints) -> tuple[np.ndarray, np.ndarray]:
    """`Distances.pairs` and `Distances.floating`, whose rows are in the order of their pairs."""
    molecule = restraints.molecule
    kept = (sides_of(restraints) < 2).all(1)
    pairs = restraints.pairs[kept]
    floats = sides_of(restraints)[kept] == 1
    numbers = pair_numbers(molecule)
    size = len(molecule)
    keys, site = np.unique(numbers[pairs[floats]] * size + pairs[floats], return_inverse=True)
    sites = size + len(restraints.centroids) + np.arange(len(keys))
    atoms = keys % size
    pairs[floats] = sites[site]
    floating = np.c_[sites, atoms, partners_of(molecule)[atoms], numbers[atoms]]
    rows = np.c_[pairs, owners_of(restraints)[kept]]
    return rows.astype(np.int32, order="C"), floating.astype(np.int32, order="C")


@inlined
def _huber(miss: Lanes) -> tuple[Lanes, Lanes]:
    pull = clip(miss, -_LINEAR_FROM, _LINEAR_FROM)
    return pull * (2.0 * miss - pull), 2.0 * pull


@inlined
def restraint_loss(
    length: Lanes, limits: Any, target_bias: float, inverse_scale: float
) -> tuple[Lanes, Lanes]:
    """In Å², and its slope. The pull halves at a violation of about 1 / `inverse_scale` Å."""
    value, slope = _huber(length - clip(length, limits.lower, limits.upper))
    bias, bias_slope = _huber(length - clip(length, limits.likely_from, limits.likely_to))
    value = value + bias * target_bias
    slope = slope + bias_slope * target_bias
    if inverse_scale:
        fading = inverse_scale / (2 * _LINEAR_FROM)
        value, slope = log(1.0 + value * fading) * (1 / fading), slope / (1.0 + value * fading)
    return value, slope


@inlined
def place_floating(xyz: Batch, floating: np.ndarray, swapped: Batch) -> None:
    """Put each site named x or y on the atom that it stands for in each model."""
    for k in range(len(floating)):
        first = load(xyz, floating[k, 1])
        step = (load(xyz, floating[k, 2]) - first) * load(swapped, floating[k, 3])
        store(xyz, floating[k, 0], first + step)


@inlined
def add_distance_forces(
    xyz: Batch,
    distances: Distances,
    strength: float,
    target_bias: float,
    inverse_scale: float,
    gradient: Batch,
) -> Lanes:
    """Returns the energy: `strength` × the sum of each weight × `restraint_loss`."""
    members = distances.members
    pairs = distances.pairs
    scratch = distances.scratch
    energy = lanes(0.0)
    floating = distances.floating
    place_floating(xyz, floating, distances.swapped)
    for k in range(len(members)):
        store(xyz, members[k, 0], load(xyz, members[k, 1]) * 0.0)
    for k in range(len(members)):
        add_to(xyz, members[k, 0], load(xyz, members[k, 1]) * distances.shares[k])
    # Three flat loops, since a branch for each restraint would cost more than its arithmetic.
    sums = scratch[: len(distances.limits)]
    inverses = scratch[len(distances.limits) :]
    for k in range(len(sums)):
        store(sums, k, lanes(1e-20))
    for k in range(len(pairs)):
        gap = load(xyz, pairs[k, 0]) - load(xyz, pairs[k, 1])
        inverse = 1.0 / (dot(gap, gap) + 1e-2)
        cube = inverse * inverse * inverse
        store(inverses, k, cube * inverse)
        add_to(sums, pairs[k, 2], cube)
    for k in range(len(sums)):
        total = load(sums, k)
        length = inverse_sixth_root(total)
        value, slope = restraint_loss(length, distances.limits[k], target_bias, inverse_scale)
        weight = load(distances.weights, k) * strength
        energy += weight * value
        store(sums, k, slope * weight * length / total)
    for k in range(len(pairs)):
        force = (load(xyz, pairs[k, 0]) - load(xyz, pairs[k, 1])) * (
            load(sums, pairs[k, 2]) * load(inverses, k)
        )
        add_to(gradient, pairs[k, 0], force)
        add_to(gradient, pairs[k, 1], -force)
    for k in range(len(members)):
        add_to(gradient, members[k, 1], load(gradient, members[k, 0]) * distances.shares[k])
    for k in range(len(floating)):
        force = load(gradient, floating[k, 0])
        on_second = force * load(distances.swapped, floating[k, 3])
        add_to(gradient, floating[k, 1], force - on_second)
        add_to(gradient, floating[k, 2], on_second)
    return energy
