"""Signed volumes, which keep centres chiral and planes flat."""

from typing import Any

import numpy as np

from molconf.chemistry.topology import Topology
from molconf.numerics.arrays import Flags, Floats, Records, records
from molconf.numerics.compiling import inlined, kernel
from molconf.numerics.vectors import add_to, cross, dot, load

VOLUME = np.dtype([("atoms", "i4", 4), ("target", "f8"), ("weight", "f8")])


def volumes_of(
    topology: Topology, centres: Flags, chiral: float, planar: float, peptide: float
) -> Records:
    """Return the terms that keep the hand of the chosen `centres`, and keep rigid bonds flat.

    `chiral`, `planar` and `peptide` are their weights, for each Å⁶.
    """
    atoms = np.r_[topology.centres[centres], topology.impropers[:, [1, 0, 2, 3]]]
    targets = topology.volumes[centres]
    weight = np.r_[np.where(targets == 0, planar, chiral), np.where(topology.soft, peptide, planar)]
    return records(
        VOLUME,
        len(atoms),
        atoms=atoms,
        target=np.r_[targets, np.zeros(len(topology.impropers))],
        weight=weight,
    )


@inlined
def add_volume_forces(xyz: Any, volumes: Records, strength: float, gradient: Any) -> Any:
    """For one model, or for a batch."""
    energy = dot(load(xyz, 0), load(xyz, 0)) * 0.0
    for k in range(len(volumes)):
        term = volumes[k]
        centre = load(xyz, term.atoms[0])
        a = load(xyz, term.atoms[1]) - centre
        b = load(xyz, term.atoms[2]) - centre
        c = load(xyz, term.atoms[3]) - centre
        on_a = cross(b, c)
        miss = dot(a, on_a) - term.target
        slope = miss * (2 * strength * term.weight)
        energy += miss * slope
        on_a = on_a * slope
        on_b = cross(c, a) * slope
        on_c = cross(a, b) * slope
        add_to(gradient, term.atoms[0], -(on_a + on_b + on_c))
        add_to(gradient, term.atoms[1], on_a)
        add_to(gradient, term.atoms[2], on_b)
        add_to(gradient, term.atoms[3], on_c)
    return energy * 0.5


@kernel
def add_volume_forces_to_model(xyz: Floats, volumes: Records, gradient: Floats) -> float:
    """Add the terms' gradient for one model (atoms, 4), and return their energy."""
    return add_volume_forces(xyz, volumes, 1.0, gradient)
