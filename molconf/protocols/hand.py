"""Distances cannot tell a molecule from its mirror image; its own chirality can."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from molconf.chemistry.molecule import Molecule, polymer_kinds, standard_names, trace_atoms
from molconf.chemistry.topology import Topology, signed_volumes
from molconf.chemistry.torsions import dihedral_angles
from molconf.numerics.arrays import Floats, Indices

_MIRROR = np.array([-1.0, 1.0, 1.0])
_LEAST_VOTES = 2.0
_SMOOTHING = 3
_TURN_SPAN = 7  # Å from a residue to the third after it, within which the chain turns


def _votes(topology: Topology, xyz: Floats) -> Floats:
    """Return for each stereocentre, +1 if it is clearly right and -1 if it is clearly inverted."""
    return np.clip(
        signed_volumes(xyz, topology.centres[topology.stereo]) / topology.volumes[topology.stereo],
        -1,
        1,
    )


def _twist(molecule: Molecule, xyz: Floats) -> float:
    """Votes from a bare trace: helices turn right-handed, and strands twist slightly left."""
    trace = np.flatnonzero(
        trace_atoms(molecule)
        if trace_atoms(molecule).sum() > 3
        else standard_names(molecule) == "P"
    )
    if len(trace) < 4:
        return 0.0
    rows = np.lib.stride_tricks.sliding_window_view(trace, 4)
    rows = rows[molecule.chain[rows[:, 0]] == molecule.chain[rows[:, 3]]]
    turn = np.sin(np.radians(dihedral_angles(xyz, rows)))
    curled = (np.linalg.norm(xyz[rows[:, 0]] - xyz[rows[:, 3]], axis=1) < _TURN_SPAN) | (
        polymer_kinds(molecule)[rows[:, 0]] != "peptide"
    )
    return float(turn @ np.where(curled, 1.0, -0.5))


def hand_of(molecule: Molecule, topology: Topology, xyz: Floats) -> tuple[Floats, bool]:
    """Return the factors that give `xyz` its right hand, and whether the evidence is clear."""
    votes = float(_votes(topology, xyz).sum()) if topology.stereo.any() else _twist(molecule, xyz)
    return (_MIRROR if votes < 0 else np.ones(3)), abs(votes) >= min(
        _LEAST_VOTES, 0.5 * topology.stereo.sum() or _LEAST_VOTES
    )


def turn_mirrored_parts(topology: Topology, pairs: Indices, xyz: Floats) -> None:
    """Reflect, in place, each region in which most centres are inverted, about where it joins."""
    size = len(xyz)
    votes = np.zeros(len(xyz))
    votes[topology.centres[topology.stereo, 0]] = _votes(topology, xyz)
    links = sparse.coo_array((np.ones(len(pairs)), pairs.T), (size, size)).tocsr()
    links = links + links.T
    smooth = votes
    for _ in range(_SMOOTHING):
        smooth = links @ smooth / np.maximum(links.sum(1), 1)
    wrong = np.flatnonzero(smooth < 0)
    parts = connected_components(links[wrong][:, wrong], directed=False)[1] if len(wrong) else wrong
    for part in np.flatnonzero(np.bincount(parts, votes[wrong]) < -_LEAST_VOTES):
        inside = np.isin(np.arange(size), wrong[parts == part])
        joint = xyz[pairs[inside[pairs[:, 0]] != inside[pairs[:, 1]]].ravel()]
        if len(joint):
            normal = np.linalg.eigh(np.cov(joint.T))[1][:, 0]
            xyz[inside] -= 2 * np.outer((xyz[inside] - joint.mean(0)) @ normal, normal)
