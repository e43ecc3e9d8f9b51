"""Dihedrals held within an arc: restraints, their alternatives, and peptide planes."""

from typing import Any, NamedTuple

import numpy as np

from molconf.annealing.energy.torsions import measure, twist
from molconf.chemistry.topology import Topology
from molconf.experiment.restraints import relative_weights
from molconf.numerics.arrays import Indices, Records, records
from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import Batch, Lanes, angle_of, clip, if_negative, lanes, minimum

ARC = np.dtype([("atoms", "i4", 4), *((name, "f4") for name in ("cos", "sin", "half", "weight"))])
_TRANS_SPAN = 3.05  # Å across a peptide bond; cis pairs are all nearer


class Choices(NamedTuple):
    """Group g has the options `groups[g]` to `groups[g + 1]`; option k likewise has its arcs."""

    arcs: Records
    options: Indices
    groups: Indices


def arcs_of(rows: Records) -> Records:
    """Return the kernel's table: each arc by its middle and its half width in radians."""
    middle = np.radians(rows["lower"] + rows["upper"]) / 2
    half = np.radians(rows["upper"] - rows["lower"]) / 2
    columns = {"cos": np.cos(middle), "sin": np.sin(middle), "half": half}
    return records(ARC, len(rows), atoms=rows["atoms"], weight=relative_weights(rows), **columns)


def choices_of(rows: Records) -> Choices:
    """Return the kernel's table, from the `dihedral_choices` of `Restraints`."""
    new_group = np.diff(rows["group"], prepend=-1) != 0
    options = np.flatnonzero(new_group | (np.diff(rows["option"], prepend=-1) != 0))
    return Choices(
        arcs_of(rows),
        np.r_[options, len(rows)],
        np.r_[np.flatnonzero(new_group[options]), len(options)],
    )


def peptide_arcs(topology: Topology) -> Records:
    """Return the two trans dihedrals about each peptide bond, whose ends lie farthest apart."""
    rows = topology.impropers[topology.soft]
    spans = topology.lengths_1_4[topology.soft]
    trans = rows[spans > _TRANS_SPAN]
    return records(ARC, len(trans), atoms=trans, cos=-1.0, weight=1.0)


@inlined
def _add_arc(xyz: Batch, arc: Any, strength: Lanes, inverse_scale: float, gradient: Batch) -> Lanes:
    """Returns the energy at a strength of 1."""
    cos, sin, lever = measure(xyz, arc.atoms)
    off = angle_of(cos * arc.cos + sin * arc.sin, sin * arc.cos - cos * arc.sin)
    beyond = off - clip(off, -arc.half, arc.half)
    hold = 1.0 / (1.0 + beyond * beyond * inverse_scale)
    twist(gradient, arc.atoms, lever, beyond * hold * hold * strength * (2 * arc.weight))
    return beyond * beyond * hold * arc.weight


@inlined
def add_arc_forces(
    xyz: Batch, arcs: Records, strength: float, inverse_scale: float, gradient: Batch
) -> Lanes:
    """With `inverse_scale`, in rad⁻², the loss levels off for an arc that is missed by much."""
    energy = lanes(0.0)
    for k in range(len(arcs)):
        energy += _add_arc(xyz, arcs[k], lanes(strength), inverse_scale, gradient)
    return energy * strength


@inlined
def add_choice_forces(xyz: Batch, choices: Choices, strength: float, gradient: Batch) -> Lanes:
    """In each model, only the option that is nearest to being met pulls."""
    energy = lanes(0.0)
    nothing = lanes(0.0)
    for group in range(len(choices.groups) - 1):
        least = lanes(1e9)
        best = nothing
        for pulling in (False, True):
            for option in range(choices.groups[group], choices.groups[group + 1]):
                miss = best - option
                value = nothing
                pull = if_negative(miss * miss - 0.5, lanes(strength * pulling), nothing)
                for k in range(choices.options[option], choices.options[option + 1]):
                    value += _add_arc(xyz, choices.arcs[k], pull, 0.0, gradient)
                best = if_negative(value - least, lanes(option), best)
                least = minimum(value, least)
        energy += least
    return energy * strength
