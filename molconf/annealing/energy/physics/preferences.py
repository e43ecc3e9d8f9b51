"""The torsions that real molecules prefer: φ and ψ, rotamers, nucleotides, staggered bonds."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from molconf.annealing.energy.data.dihedrals import ARC
from molconf.annealing.energy.torsions import measure, twist
from molconf.chemistry.molecule import Molecule
from molconf.chemistry.ramachandran import backbones_of, contours
from molconf.chemistry.rotamers import GRID, density, torsion_pairs_of
from molconf.chemistry.topology import topology_of
from molconf.numerics.arrays import Floats, Records, pair_keys, records
from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import Batch, Lanes, angle_of, clip, floor, lanes, look_up

PAIR = np.dtype([("first", "i4", 4), ("second", "i4", 4), ("start", "f4"), ("hand", "f4")])
_SIDE = GRID + 3  # a map has a margin, so that no index wraps
# Blurs, in degrees, and their shares: they lead out of empty regions.
_SLOPES = ((15.0, 0.01), (45.0, 3e-4))
_BACKBONE_SCALE = 1.0  # kcal/mol for a factor of e in the likelihood of φ and ψ
_SIDE_CHAIN_SCALE = 1.0  # the same for χ
_STAGGERING = 1.6  # kcal/mol; half the barrier of a bond between tetrahedral atoms


class Preferences(NamedTuple):
    """Each pair of torsions has a map of energies that begins at its `start` in `maps`."""

    pairs: Records
    maps: Batch
    rotors: Records


@cache
def _map(name: str) -> Floats:
    if name in contours():
        # Each point of the grid lies between two of the contours' steps, or on one.
        steps = np.arange(GRID) * 180 / GRID - 0.5
        sides = np.array([np.floor(steps), np.ceil(steps)], int) % 180
        usual = contours()[name][sides].mean(0)[:, sides].mean(1)
    else:
        usual = density(name)
    usual = usual + sum(
        share * scipy.ndimage.gaussian_filter(usual, blur * GRID / 360, mode="wrap")
        for blur, share in _SLOPES
    )
    return np.pad(-np.log(usual + 1e-6), (1, 2), mode="wrap")


def preferences_of(molecule: Molecule) -> Preferences:
    """Return a map of −log(likelihood) for each pair of torsions, and the other free rotors."""
    backbones = backbones_of(molecule)
    others = torsion_pairs_of(molecule)
    names = [*backbones.tables, *others.mixtures]
    places = {name: k for k, name in enumerate(dict.fromkeys(names))}
    pairs = records(
        PAIR,
        len(names),
        first=np.r_[backbones.atoms[:, :4], others.atoms[:, 0]],
        second=np.r_[backbones.atoms[:, 1:], others.atoms[:, 1]],
        start=[places[name] * _SIDE**2 for name in names],
        hand=np.r_[backbones.hands, others.hands],
    )
    maps = np.array(
        [
            _map(name) * (_BACKBONE_SCALE if name in contours() else _SIDE_CHAIN_SCALE)
            for name in places
        ],
        np.float32,
    )
    rotors = topology_of(molecule).rotors
    size = len(molecule)
    mapped = pair_keys(np.r_[pairs["first"], pairs["second"]][:, 1:3], size)
    rotors = rotors[~np.isin(pair_keys(rotors[:, 1:3], size), mapped)]
    return Preferences(
        pairs, maps.ravel(), records(ARC, len(rotors), atoms=rotors, weight=_STAGGERING)
    )


@inlined
def _spline(
    cos: Lanes, sin: Lanes
) -> tuple[Lanes, tuple[Lanes, Lanes, Lanes], tuple[Lanes, Lanes, Lanes]]:
    """Return the first of three grid points about an angle, their quadratic weights, and the
    slopes.
    """
    place = clip((angle_of(cos, sin) + np.pi) * (GRID / (2 * np.pi)), 0.0, GRID) + 0.5
    first = floor(place)
    after = place - first
    before = 1.0 - after
    return (
        first,
        (0.5 * before * before, 0.5 + before * after, 0.5 * after * after),
        (-before, before - after, after),
    )


@inlined
def add_preference_forces(
    xyz: Batch, preferences: Preferences, strength: float, gradient: Batch
) -> Lanes:
    """Add the gradient of the torsion preferences, and return their energy.

    The maps are read by quadratic splines. Each other rotor has 1 + cos 3θ.
    """
    energy = lanes(0.0)
    for k in range(len(preferences.pairs)):
        pair = preferences.pairs[k]
        cos, sin, first_lever = measure(xyz, pair.first)
        row, row_weights, row_slopes = _spline(cos, sin * pair.hand)
        cos, sin, second_lever = measure(xyz, pair.second)
        column, weights, slopes = _spline(cos, sin * pair.hand)
        corner = row * _SIDE + column + pair.start
        by_first = lanes(0.0)
        by_second = lanes(0.0)
        for down in range(3):
            value = lanes(0.0)
            slope = lanes(0.0)
            for across in range(3):
                height = look_up(preferences.maps, corner + (down * _SIDE + across))
                value = value + height * weights[across]
                slope = slope + height * slopes[across]
            energy += value * row_weights[down]
            by_first = by_first + value * row_slopes[down]
            by_second = by_second + slope * row_weights[down]
        scale = strength * pair.hand * GRID / (2 * np.pi)
        twist(gradient, pair.first, first_lever, by_first * scale)
        twist(gradient, pair.second, second_lever, by_second * scale)
    for k in range(len(preferences.rotors)):
        rotor = preferences.rotors[k]
        cos, sin, lever = measure(xyz, rotor.atoms)
        energy += (1.0 + cos * (4.0 * cos * cos - 3.0)) * rotor.weight
        twist(
            gradient,
            rotor.atoms,
            lever,
            sin * (4.0 * sin * sin - 3.0) * (3 * strength * rotor.weight),
        )
    return energy * strength
