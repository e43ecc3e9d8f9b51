"""Choose rotamers for the side chains that a model lacks, all together.

The choice is by belief propagation (Yanover and Weiss, 2002), which also says how sure each is.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import logsumexp, softmax

from molconf.building.contacts import REACH, Contacts, Softness, contacts_of, energies_between
from molconf.building.geometry import frames
from molconf.building.library import costs_on_backbone, rotamers_of
from molconf.chemistry.molecule import Molecule, Residue, has_template, heavy_atoms, residues_of
from molconf.chemistry.topology import within_bonds
from molconf.chemistry.torsions import backbone_torsions, dihedral_angles
from molconf.numerics.arrays import Floats, Indices

# benchmarks/complete.py guards these.
SOFTNESS = Softness(
    swelling=1.08,
    give=0.0,
    repulsion=3.5,
    most=6.0,
    packing=1.5,
    hydrogen_bonds=1.3,
    electrostatics=1.0,
)
_KEPT = 40  # trials of each side chain, by their energy among the known atoms
_TO_KNOWN_ATOM = 8.0  # kT for each Å² that a trial lies from an atom that is known
_DISULFIDE = (2.04, 0.6, 8.0)  # its length and tolerance in Å, and its depth in kT
_SWEEPS = 25
_DAMPING = 0.5


class _SideChain(NamedTuple):
    """The likelier trials of one residue, as (trials, atoms, 3), with their energies alone."""

    place: int
    atoms: Indices
    xyz: Floats
    energies: Floats
    families: Indices


def has_backbone(residue: Residue) -> bool:
    """Return whether a residue is an amino acid whose side chain can be built on N, CA and C."""
    is_peptide = has_template(residue) and residue.kind == "peptide"
    return is_peptide and {"N", "CA", "C"} <= residue.atoms.keys()


def with_side_chains(molecule: Molecule, xyz: Floats) -> tuple[Floats, Floats]:
    """Build the side chains that are NaN in `xyz` (atoms, 3), where N, CA and C are known.

    Returns:
        The coordinates, and for each atom how far in Å its other likely positions lie, as an rms.
    """
    contacts = contacts_of(molecule, SOFTNESS)
    excluded = within_bonds(molecule, 4)
    chains = _side_chains(molecule, xyz, contacts, excluded)
    xyz = xyz.copy()
    doubt = np.zeros(len(xyz))
    edges, energies = _pair_energies(molecule, chains, contacts, excluded)
    for chain, (choice, shares) in zip(chains, _choose(chains, edges, energies)):
        new = np.isnan(xyz[chain.atoms, 0])
        xyz[chain.atoms[new]] = chain.xyz[choice, new]
        squares = ((chain.xyz - chain.xyz[choice]) ** 2).sum(2)
        doubt[chain.atoms[new]] = np.sqrt(shares @ squares)[new]
    return xyz, doubt


def _side_chains(
    molecule: Molecule, xyz: Floats, contacts: Contacts, excluded: Any
) -> list[_SideChain]:
    is_known = np.isfinite(xyz[:, 0])
    known = np.flatnonzero(is_known & (contacts.types >= 0))
    tree = KDTree(xyz[known])
    rows = backbone_torsions(molecule)
    angles = np.full((molecule.residue_index[-1] + 1, 2), np.nan)
    for k in (0, 1):
        angles[molecule.residue_index[rows[:, 2]], k] = dihedral_angles(xyz, rows[:, k : k + 4])
    is_wanted = np.bincount(molecule.residue_index, ~is_known & heavy_atoms(molecule)) > 0
    chains = []
    for place, residue in enumerate(residues_of(molecule)):
        if not (is_wanted[place] and has_backbone(residue) and residue.template):
            continue
        backbone = xyz[[residue.atoms[name] for name in ("N", "CA", "C")]]
        if np.isnan(backbone).any():
            continue
        rotamers = rotamers_of(residue.template, fine=True)
        columns = [k for k, name in enumerate(rotamers.names) if name in residue.atoms]
        atoms = np.array([residue.atoms[rotamers.names[k]] for k in columns], np.int64)
        trials = rotamers.shapes[:, columns] @ frames(*backbone) + backbone[1]
        radius = np.linalg.norm(rotamers.shapes, axis=2).max(initial=0.0) + REACH
        near = np.setdiff1d(known[tree.query_ball_point(backbone[1], radius)], atoms)
        pairs = np.arange(len(trials)), np.zeros(len(trials), np.int64)
        energies = costs_on_backbone(residue.template, rotamers, *angles[place])
        energies = energies + energies_between(
            contacts, (trials, atoms), (xyz[None, near], near), pairs, excluded
        )
        held = is_known[atoms] & heavy_atoms(molecule)[atoms]
        energies += _TO_KNOWN_ATOM * ((trials[:, held] - xyz[atoms[held]]) ** 2).sum((1, 2))
        kept = np.argsort(energies)[:_KEPT]
        chains.append(
            _SideChain(place, atoms, trials[kept], energies[kept], rotamers.families[kept])
        )
    return chains


def _pair_energies(
    molecule: Molecule, chains: list[_SideChain], contacts: Contacts, excluded: Any
) -> tuple[Indices, Floats]:
    """Return the side chains that can touch, and their energies as (pairs, trials, trials)."""
    clouds = [chain.xyz[:, contacts.types[chain.atoms] >= 0].reshape(-1, 3) for chain in chains]
    mobile = [k for k, cloud in enumerate(clouds) if len(cloud)]
    centres = np.array([clouds[k].mean(0) for k in mobile]).reshape(-1, 3)
    radii = np.array(
        [np.linalg.norm(clouds[k] - at, axis=1).max() for k, at in zip(mobile, centres)]
    )
    near = KDTree(centres).query_pairs(2 * radii.max(initial=0.0) + REACH, output_type="ndarray")
    gaps = np.linalg.norm(centres[near[:, 0]] - centres[near[:, 1]], axis=1) - radii[near].sum(1)
    edges = np.array(mobile, np.int64)[near[gaps < REACH / 2]]
    energies = np.zeros((len(edges), _KEPT, _KEPT))
    for table, (a, b) in zip(energies, edges.tolist()):
        first, second = chains[a], chains[b]
        shape = len(first.xyz), len(second.xyz)
        rows, columns = np.indices(shape).reshape(2, -1)
        found = energies_between(
            contacts,
            (first.xyz, first.atoms),
            (second.xyz, second.atoms),
            (rows, columns),
            excluded,
        )
        table[: shape[0], : shape[1]] = _with_disulfide(
            molecule, first, second, found.reshape(shape)
        )
    return edges, energies


def _with_disulfide(
    molecule: Molecule, first: _SideChain, second: _SideChain, energies: Floats
) -> Floats:
    """Return the energies of two side chains, with a well where two cysteines' sulfurs meet."""
    sulfurs = [chain.xyz[:, molecule.name[chain.atoms] == "SG"] for chain in (first, second)]
    if not (sulfurs[0].size and sulfurs[1].size):
        return energies
    length, tolerance, depth = _DISULFIDE
    misses = np.linalg.norm(sulfurs[0] - sulfurs[1][:, 0], axis=2) - length
    return np.minimum(energies, depth * ((misses / tolerance) ** 2 / 2 - 1))


def _choose(chains: list[_SideChain], edges: Indices, energies: Floats) -> list[tuple[int, Floats]]:
    """Return each side chain's chosen trial, and the probability of each of its trials."""
    alone = np.full((len(chains), _KEPT), -1e3)
    for row, chain in zip(alone, chains):
        row[: len(chain.energies)] = chain.energies.min() - chain.energies
    # An edge carries a message each way. Message k goes from senders[k] to receivers[k].
    senders, receivers = np.r_[edges, edges[:, ::-1]].T
    factors = np.exp(-np.clip(np.r_[energies, energies.transpose(0, 2, 1)], -30, 30))
    messages = np.zeros((len(senders), _KEPT))
    beliefs = alone
    for _ in range(_SWEEPS if len(edges) else 0):
        without_reply = softmax(beliefs[senders] - np.roll(messages, len(edges), axis=0), axis=1)
        fresh = np.log((without_reply[:, None] @ factors)[:, 0])
        messages += _DAMPING * (fresh - logsumexp(fresh, axis=1, keepdims=True) - messages)
        beliefs = alone.copy()
        np.add.at(beliefs, receivers, messages)
    shares = softmax(beliefs, axis=1) if len(chains) else beliefs
    order = np.argsort(senders, kind="stable")
    bounds = np.searchsorted(senders[order], np.arange(len(chains) + 1))
    outgoing = [order[start:end] for start, end in pairwise(bounds)]
    choices = {}
    # The surest is settled first, and its neighbours then see that one trial alone.
    for k in np.argsort(-shares.max(1, initial=0.0)).tolist():
        families = chains[k].families
        odds = softmax(beliefs[k, : len(families)])
        choices[k] = int(
            np.where(families == np.bincount(families, odds).argmax(), odds, 0).argmax()
        )
        sent = outgoing[k]
        beliefs[receivers[sent]] += np.log(factors[sent, choices[k]]) - messages[sent]
    return [(choices[k], shares[k, : len(chain.energies)]) for k, chain in enumerate(chains)]
