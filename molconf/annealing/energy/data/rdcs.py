"""Residual dipolar couplings, with a tensor for each medium that follows each model."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from molconf.chemistry.molecule import polymer_kinds, standard_names
from molconf.chemistry.topology import topology_of
from molconf.experiment.alignment import PROTON_REACH, Alignment, varying_lengths
from molconf.experiment.restraints import Restraints, relative_weights
from molconf.numerics.arrays import Indices, Records, pair_keys, records
from molconf.numerics.compiling import inlined
from molconf.numerics.lanes import Batch, Lanes, axes, clip, empty_batch, lanes, points, sqrt
from molconf.numerics.simd import add_to, dot, load

DIPOLE = np.dtype(
    [("atoms", "i4", 3), ("shares", "f4", 3), ("value", "f4"), ("weight", "f4"), ("reach", "f4")]
)
_LINEAR_FROM = 0.3  # of a medium's rms coupling; mobile residues miss by more
_BACKBONE = ("N", "H", "CA", "HA", "C", "CB")
_SIDE_CHAIN = 0.2  # their couplings are averaged over motion, so they count for less
_ROOT_3 = math.sqrt(3)


class Rdcs(NamedTuple):
    """Medium m has the dipoles from `starts[m]`, and five rows of `tensors` from 5m.

    A dipole's direction is the sum of its atoms' positions times their `shares`. If it has a
    `reach` in Å, its coupling is multiplied by (reach / length)³.
    """

    dipoles: Records
    starts: Indices
    tensors: Batch


def rdcs_of(restraints: Restraints, media: Sequence[Alignment]) -> Rdcs:
    """Return the kernel's table, for the couplings of these media."""
    molecule = restraints.molecule
    tables = [records(DIPOLE, 0)]
    centres = topology_of(molecule).centres
    names = standard_names(molecule)
    amides = {
        int(row[0]): row[1:]
        for row in centres[(names[centres[:, 0]] == "N") & (names[centres] == "H").any(1)]
    }
    weights = relative_weights(restraints.rdcs)
    for medium in media:
        rows = restraints.rdcs[medium.rows]
        values = rows["value"] / medium.factors
        _, same, repeats = np.unique(
            pair_keys(rows["atoms"], len(molecule)), return_inverse=True, return_counts=True
        )
        # Couplings that are small in Hz are measured less well beside their size.
        weight = np.clip(np.abs(medium.factors), 0.3, 1.0) / repeats[same] * weights[medium.rows]
        mobile = ~np.isin(names[rows["atoms"]], _BACKBONE).all(1) & (
            polymer_kinds(molecule)[rows["atoms"][:, 0]] == "peptide"
        )
        weight[mobile] *= _SIDE_CHAIN
        table = records(
            DIPOLE, len(rows), atoms=rows["atoms"][:, [0, 1, 1]], shares=(1, -1, 0), weight=weight
        )
        table["value"] = values / np.sqrt(np.mean(values**2))
        table["reach"] = PROTON_REACH * varying_lengths(molecule, rows["atoms"])
        for dipole, (nitrogen, hydrogen) in zip(table, np.sort(rows["atoms"]).tolist()):
            if (
                hydrogen in (arms := amides.get(nitrogen, np.zeros(0, np.int64)))
                and names[hydrogen] == "H"
            ):
                # The heavy atoms' bisector, so that the plane turns and no hydrogen is bent.
                heavy = arms[arms != hydrogen]
                shares = np.where(names[heavy] == "C", 1 / 1.329, 1 / 1.458)
                dipole["atoms"] = (nitrogen, *heavy)
                dipole["shares"] = (shares.sum(), *-shares)
        tables.append(table)
    return Rdcs(
        np.concatenate(tables),
        np.cumsum([len(table) for table in tables]),
        empty_batch(5 * len(media)),
    )


@inlined
def add_rdc_forces(xyz: Batch, rdcs: Rdcs, strength: float, gradient: Batch) -> Lanes:
    """Also moves each tensor one step towards its best fit, which keeps up with the atoms."""
    energy = lanes(0.0)
    zero = lanes(0.0)
    for medium in range(len(rdcs.starts) - 1):
        tensors = rdcs.tensors
        first = 5 * medium
        axial = load(tensors, first)
        rhombic = load(tensors, first + 1) * _ROOT_3
        xy = load(tensors, first + 2) * _ROOT_3
        xz = load(tensors, first + 3) * _ROOT_3
        yz = load(tensors, first + 4) * _ROOT_3
        step = 1.5 / (rdcs.starts[medium + 1] - rdcs.starts[medium])
        for k in range(rdcs.starts[medium], rdcs.starts[medium + 1]):
            dipole = rdcs.dipoles[k]
            vector = load(xyz, dipole.atoms[0]) * dipole.shares[0]
            for end in (1, 2):
                vector += load(xyz, dipole.atoms[end]) * dipole.shares[end]
            x, y, z, _ = axes(vector)
            inverse = 1.0 / sqrt(x * x + y * y + z * z + 1e-2 * 1e-2)
            x = x * inverse
            y = y * inverse
            z = z * inverse
            unit = points(x, y, z, zero)
            turned = points(
                (rhombic - axial) * x + xy * y + xz * z,
                xy * x - (rhombic + axial) * y + yz * z,
                xz * x + yz * y + 2.0 * axial * z,
                zero,
            )
            calculated = 0.5 * dot(unit, turned)
            scale = lanes(1.0)
            inward = 2.0
            if dipole.reach:
                ratio = clip(inverse * dipole.reach, 0.0, 1.5)  # overlapping protons stay harmless
                scale = ratio * ratio * ratio
                inward = 5.0
            miss = calculated * scale - dipole.value
            pull = clip(miss, -_LINEAR_FROM, _LINEAR_FROM)
            energy += pull * (2.0 * miss - pull) * dipole.weight
            pull *= scale
            force = (turned - unit * (inward * calculated)) * (
                pull * inverse * (2 * strength * dipole.weight)
            )
            for end in range(3):
                add_to(gradient, dipole.atoms[end], force * dipole.shares[end])
            pull *= -step * dipole.weight
            add_to(tensors, first, pull * (1.5 * z * z - 0.5))
            harmonics = 0.5 * (x * x - y * y), x * y, x * z, y * z
            for place in range(4):
                add_to(tensors, first + 1 + place, pull * harmonics[place] * _ROOT_3)
    return energy * strength
