"""Build the peptide planes between known CA atoms.

A plane can only turn about the line between its two CA atoms. The turns that give the likeliest
φ, ψ and N–CA–C angles along a chain are found exactly, by dynamic programming.
"""

import numpy as np

from molconf.building.geometry import FORWARD, TO_OXYGEN, opposite, placed, unit
from molconf.chemistry.molecule import Molecule, links_of, residues_of, standard_names
from molconf.chemistry.ramachandran import backbones_of, likelihoods
from molconf.chemistry.torsions import dihedral_angles
from molconf.numerics.arrays import Floats, Indices

_TURNS = 72
_ANGLE_SPREAD = 3.2  # degrees of N–CA–C, including what the twist of real peptides adds
_TO_KNOWN_ATOM = 50.0  # kT for each Å² that a plane lies from an atom that is known


def with_peptide_planes(molecule: Molecule, xyz: Floats) -> Floats:
    """Return `xyz` (atoms, 3) with the C, O and N that were NaN between two known CA atoms."""
    planes = _planes_of(molecule)
    planes = planes[np.isfinite(xyz[planes[:, [0, 4]], 0]).all(1)]
    xyz = xyz.copy()
    backbones = backbones_of(molecule)
    maps = dict(zip(backbones.atoms[:, 2].tolist(), zip(backbones.tables, backbones.hands)))
    for run in np.split(planes, np.flatnonzero(planes[1:, 0] != planes[:-1, 4]) + 1):
        if np.isnan(xyz[run[:, [1, 3]], 0]).any():
            trials = np.array([_turned(xyz[plane], plane[3] in molecule.cis) for plane in run])
            misses = np.nansum((trials - xyz[run][:, None]) ** 2, axis=(2, 3))
            turns = _best_turns(trials, _TO_KNOWN_ATOM * misses, [maps.get(k) for k in run[1:, 0]])
            xyz[run] = np.where(np.isnan(xyz[run]), trials[np.arange(len(run)), turns], xyz[run])
    alpha, carbon, oxygen, nitrogen, _ = planes[np.isnan(xyz[planes[:, 2], 0])].T
    xyz[oxygen] = opposite(xyz[carbon], xyz[alpha], xyz[nitrogen], TO_OXYGEN)
    return xyz


def _planes_of(molecule: Molecule) -> Indices:
    """Return CA, C and O, and the next residue's N and CA, for each peptide bond in order."""
    residues = residues_of(molecule)
    names = standard_names(molecule)
    rows = []
    for carbon, nitrogen in sorted(links_of(molecule).tolist()):
        before, after = (residues[molecule.residue_index[k]].atoms for k in (carbon, nitrogen))
        if (
            (names[carbon], names[nitrogen]) == ("C", "N")
            and {"CA", "O"} <= {*before}
            and "CA" in after
        ):
            rows.append((before["CA"], carbon, before["O"], nitrogen, after["CA"]))
    return np.array(rows, np.int64).reshape(-1, 5)


def _turned(plane: Floats, is_cis: bool) -> Floats:
    """Return the five atoms of an ideal plane at each turn, as (turns, 5, 3)."""
    alpha = np.zeros(3)
    carbon = np.array([FORWARD[0].length, 0.0, 0.0])
    nitrogen = placed(np.array([0.0, 1.0, 0.0]), alpha, carbon, FORWARD[1], 0.0)
    last = placed(alpha, carbon, nitrogen, FORWARD[2], 0.0 if is_cis else 180.0)
    ideal = np.array([alpha, carbon, opposite(carbon, alpha, nitrogen, TO_OXYGEN), nitrogen, last])
    along = ideal @ last / (last @ last)
    beside = ideal @ unit(np.cross([0.0, 0.0, 1.0], last))
    axis = plane[4] - plane[0]
    first = unit(np.cross(axis, np.eye(3)[np.abs(axis).argmin()]))
    turns = np.linspace(0, 2 * np.pi, _TURNS, endpoint=False)[:, None]
    outward = np.cos(turns) * first + np.sin(turns) * np.cross(unit(axis), first)
    return plane[0] + along[:, None] * axis + beside[:, None] * outward[:, None]


def _best_turns(trials: Floats, costs: Floats, maps: list[tuple[str, float] | None]) -> list[int]:
    """Return the turn of each plane on the path of least cost.

    `maps` holds the Ramachandran table and the hand of each residue between two planes.
    """
    best = costs[0]
    came_from = []
    for before, after, cost, residue in zip(trials, trials[1:], costs[1:], maps):
        # C, N, CA, C, N for each turn of the plane before and each of the plane after.
        sides = np.broadcast_arrays(before[:, None, [1, 3, 4]], after[None, :, [1, 3, 3]])
        atoms = np.concatenate(sides, axis=2)
        arms = unit(atoms[..., [1, 3], :] - atoms[..., [2], :])
        angle = np.degrees(np.arccos(np.clip(arms.prod(2).sum(2), -1, 1)))
        total = best[:, None] + 0.5 * ((angle - FORWARD[0].angle) / _ANGLE_SPREAD) ** 2
        if residue:
            torsions = residue[1] * dihedral_angles(atoms, np.array([[0, 1, 2, 3], [1, 2, 3, 4]]))
            cells = ((torsions + 180) // 2).astype(int) % 180
            total -= np.log(likelihoods(residue[0])[cells[..., 0], cells[..., 1]])
        came_from.append(total.argmin(0))
        best = total.min(0) + cost
    turns = [int(best.argmin())]
    for sources in reversed(came_from):
        turns.append(int(sources[turns[-1]]))
    return turns[::-1]
