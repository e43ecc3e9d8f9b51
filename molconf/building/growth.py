"""Grow many backbones for a stretch of residues, from both sides, and join those that meet.

Each side is a population that draws φ and ψ from the Ramachandran maps, and is thinned by its
energy after each residue. So thousands of halves are made, and millions of pairs are compared.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from molconf.building.contacts import Contacts, Singles, energies_between
from molconf.building.field import Field, best_rotamers, energies_in
from molconf.building.geometry import (
    BACKWARD,
    FORWARD,
    TO_HYDROGEN,
    TO_OXYGEN,
    frames,
    opposite,
    placed,
)
from molconf.building.leashes import Leashes, stretching_cost
from molconf.building.library import Rotamers, rotamers_of
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.ramachandran import backbones_of, likelihoods
from molconf.chemistry.torsions import dihedral_angles
from molconf.numerics.arrays import Floats, Indices
from molconf.numerics.threads import stop_if_abandoned

# benchmarks/complete.py guards these.
_CHILDREN = 5  # draws for each survivor
_FLATTENING = 0.75  # the power of the maps; loops use the rarer regions more than whole proteins
_OMEGA_SPREAD = 5.0  # degrees
_SIDE_CHAIN_SHARE = 0.7  # of a side chain's energy, which is less sure than the backbone's
_PARTNERS = 6  # halves of the other side that are tried with each
_WIDEST_JOIN = 2.2  # Å, as the root of the summed squares of CA, O and the next CA
_JOIN_COST = 1.5  # kT for each Å² of that
# A step's sites are the far atom of its residue (C, or N when growing backward) and that atom's O
# or H; the next residue's near atom, its H or O, and its CA; and the residue's own CB.
_SITES = {True: ("C", "O", "N", "H", "CA", "CB"), False: ("N", "H", "C", "O", "CA", "CB")}
_FAR, _ON_FAR, _JOINT, _ON_JOINT, _NEXT_ALPHA, _BETA = range(-6, 0)  # those of the last step
_STEP_SITES = 6


class Surroundings(NamedTuple):
    """What a growing chain feels. `excluded` is the sparse matrix of atoms few bonds apart."""

    molecule: Molecule
    contacts: Contacts
    field: Field
    excluded: Any
    leashes: Leashes


class _Half(NamedTuple):
    """A population, with a row for each member.

    Attributes:
        sites, atoms: The coordinates (members, sites, 3), and each site's atom or -1.
        tips: The last three atoms of the main chain, (members, 3, 3).
        weights: The logarithm of how much of the distribution each member stands for.
        energies: In kT, with the cost of its torsions.
    """

    sites: Singles
    atoms: Indices
    tips: Singles
    weights: Floats
    energies: Floats


def grown_backbones(
    around: Surroundings, xyz: Floats, places: range, size: int, rng: np.random.Generator
) -> tuple[Singles, Indices]:
    """Return backbones for the residues at `places`, the lowest energy first.

    Args:
        around: The field must lack these residues, and the peptide atoms that adjoin them.
        xyz: The molecule's coordinates (atoms, 3), of which only the two neighbours' are used.
        places: The residues. At the end of a chain they have only one neighbour.
        size: Members in each population.
        rng: The random numbers.

    Returns:
        The coordinates (backbones, sites, 3) and each site's atom, or -1. There may be none.
    """
    before, after = anchors_of(around.molecule, places)
    if before is None or after is None:
        steps = places if after is None else places[::-1]
        half = _grow(around, xyz, steps, after is None, None, size, rng)
        # A draw by weight is a fair sample of the coil, where the lowest energy would be a ball.
        return half.sites[np.argsort(-half.weights - rng.gumbel(size=len(half.sites)))], half.atoms
    middle = (len(places) + rng.integers(2)) // 2
    ends = xyz[[residues_of(around.molecule)[place].atoms["CA"] for place in (after, before)]]
    first = _grow(around, xyz, places[:middle], True, (ends[0], len(places)), size, rng)
    second = _grow(around, xyz, places[middle:][::-1], False, (ends[1], len(places)), size, rng)
    return _joined(around, first, second)


def anchors_of(molecule: Molecule, places: range) -> tuple[int | None, int | None]:
    """Return the residues that are bonded before and after a stretch, or None."""
    assert molecule.links is not None
    linked = set(map(tuple, molecule.residue_index[molecule.links].tolist()))
    before = places.start - 1 if (places.start - 1, places.start) in linked else None
    return before, places.stop if (places.stop - 1, places.stop) in linked else None


def _grow(
    around: Surroundings,
    xyz: Floats,
    places: range,
    forward: bool,
    goal: tuple[Floats, int] | None,
    size: int,
    rng: np.random.Generator,
) -> _Half:
    """Grow along `places`. `goal` is the far neighbour's CA, and the whole stretch's length."""
    half = _first_peptide(around, xyz, places.start - places.step, forward, size, rng)
    for done, place in enumerate(places, 1):
        stop_if_abandoned()
        parents = _draw(half.weights, size * _CHILDREN, rng)
        children = _step(around, half.tips[parents], place, forward, rng)
        tip = children.tips[:, 2], place + places.step
        guide = -around.leashes.cost_ahead(*tip, places.step)
        if goal is not None:
            guide -= stretching_cost(np.linalg.norm(tip[0] - goal[0], axis=1), goal[1] - done)
        in_field = energies_in(around.field, children.sites, _types(around, children.atoms))
        in_field += around.leashes.cost(*tip)
        # The side chain and the chain's own atoms cost more to judge, so the worst go first.
        kept, weights = _thinned(guide - in_field, 2 * size, rng)
        later = _side_chain_energies(
            around, half.tips[parents[kept]], children.sites[kept], place, forward
        )
        later += _between(around, children, half, (kept, parents[kept]))
        survivors, weights = _thinned(weights - later, size, rng)
        energies = (in_field + children.energies)[kept[survivors]] + later[survivors]
        kept = kept[survivors]
        half = _Half(
            np.concatenate([half.sites[parents[kept]], children.sites[kept]], axis=1),
            np.r_[half.atoms, children.atoms],
            children.tips[kept],
            weights - 0.5 * guide[kept],  # the next step's guide takes over part of this one's
            half.energies[parents[kept]] + energies,
        )
    return half


def _draw(weights: Floats, count: int, rng: np.random.Generator) -> Indices:
    """Return `count` members by their weights, with systematic resampling."""
    shares = np.cumsum(np.exp(weights - weights.max()))
    return np.searchsorted(shares, (np.arange(count) + rng.random()) * (shares[-1] / count))


def _thinned(weights: Floats, count: int, rng: np.random.Generator) -> tuple[Indices, Floats]:
    """Return `count` distinct members and their new weights, by priority sampling."""
    priorities = weights - np.log(rng.random(len(weights)))
    order = np.argpartition(-priorities, count)
    kept = np.sort(order[:count])
    return kept, np.maximum(weights[kept], priorities[order[count]])


@cache
def _shares(table: str) -> Floats:
    return likelihoods(table) ** _FLATTENING


def _map_of(molecule: Molecule, place: int) -> tuple[str, float]:
    """Return a residue's Ramachandran table and its hand."""
    backbones = backbones_of(molecule)
    found = np.flatnonzero(molecule.residue_index[backbones.atoms[:, 2]] == place)
    return (backbones.tables[found[0]], backbones.hands[found[0]]) if len(found) else ("general", 1)


def _first_peptide(
    around: Surroundings,
    xyz: Floats,
    anchor: int,
    forward: bool,
    size: int,
    rng: np.random.Generator,
) -> _Half:
    """Return the peptide that leaves a known residue. Its O fixes ψ, but nothing fixes its φ."""
    atoms = residues_of(around.molecule)[anchor].atoms
    main = xyz[[atoms[name] for name in (("N", "CA", "C") if forward else ("C", "CA", "N"))]]
    psi = dihedral_angles(xyz, np.array([[atoms[name] for name in ("N", "CA", "C", "O")]]))[0] + 180
    if forward:
        torsions = psi + rng.normal(0, _OMEGA_SPREAD, size)
        costs = np.zeros(size)
    else:
        table, hand = _map_of(around.molecule, anchor)
        odds = _shares(table)[:, int((np.nan_to_num(hand * psi) + 180) // 2) % 180]
        cells = _draw(np.log(odds), size, rng)
        torsions = hand * (2.0 * (cells + rng.random(size)) - 180)
        costs = -np.log(odds[cells] / odds.max())
    near, alpha, far = np.repeat(main[:, None].astype(np.float32), size, axis=1)
    half = _peptide(around.molecule, (near, alpha, far), torsions, anchor, forward, rng)
    half.sites[:, _BETA] = alpha  # see `_last_alpha`
    half.atoms[[_FAR, _ON_FAR, _BETA] if forward else [_FAR, _BETA]] = -1  # these are known
    energies = energies_in(around.field, half.sites, _types(around, half.atoms))
    return half._replace(weights=-energies, energies=energies + costs)


def _step(
    around: Surroundings, tips: Singles, place: int, forward: bool, rng: np.random.Generator
) -> _Half:
    """Return a new residue on each tip, with the cost of its torsions as its energy."""
    table, hand = _map_of(around.molecule, place)
    odds = _shares(table).ravel()
    cells = rng.permutation(_draw(np.log(odds), len(tips), rng))
    phi, psi = hand * (2.0 * (np.array(np.divmod(cells, 180)) + rng.random((2, len(tips)))) - 180)
    earlier, near, alpha = tips.transpose(1, 0, 2)
    far = placed(
        earlier, near, alpha, (FORWARD if forward else BACKWARD)[0], phi if forward else psi
    )
    half = _peptide(
        around.molecule, (near, alpha, far), psi if forward else phi, place, forward, rng
    )
    return half._replace(energies=-np.log(odds[cells]))


def _peptide(
    molecule: Molecule,
    main: Sequence[Any],
    torsions: Floats,
    place: int,
    forward: bool,
    rng: np.random.Generator,
) -> _Half:
    """Return the sites of one step. `main` holds the residue's near atom, CA and far atom."""
    near, alpha, far = main
    residues = residues_of(molecule)
    residue = residues[place]
    neighbour = place + (1 if forward else -1)
    is_joined = neighbour in anchors_of(molecule, range(place, place + 1))
    following = residues[neighbour].atoms if is_joined else {}
    is_cis = (following if forward else residue.atoms).get("N") in molecule.cis
    bonds = FORWARD if forward else BACKWARD
    joint = placed(near, alpha, far, bonds[1], torsions)
    omega = rng.normal(0.0 if is_cis else 180.0, _OMEGA_SPREAD, len(joint))
    next_alpha = placed(alpha, far, joint, bonds[2], omega)
    lengths = (TO_OXYGEN, TO_HYDROGEN) if forward else (TO_HYDROGEN, TO_OXYGEN)
    beta = alpha
    if residue.template and "CB" in residue.atoms:
        rotamers = rotamers_of(residue.template, fine=False)
        local = rotamers.shapes[0, rotamers.names.index("CB")].astype(np.float32)
        beta = alpha + local @ (frames(near, alpha, far) if forward else frames(far, alpha, near))
    sites = (
        far,
        opposite(far, alpha, joint, lengths[0]),
        joint,
        opposite(joint, far, next_alpha, lengths[1]),
        next_alpha,
        beta,
    )
    owners = (residue.atoms, residue.atoms, following, following, following, residue.atoms)
    atoms = np.array([owner.get(name, -1) for owner, name in zip(owners, _SITES[forward])])
    nothing = np.zeros(len(joint))
    return _Half(np.stack(sites, 1), atoms, np.stack([far, joint, next_alpha], 1), nothing, nothing)


def _types(around: Surroundings, atoms: Indices) -> Indices:
    return np.where(atoms >= 0, around.contacts.types[atoms], -1)


def side_chain_of(around: Surroundings, place: int) -> tuple[Rotamers, Indices]:
    """Return a residue's rotamers, and the atom of each of their names or -1."""
    residue = residues_of(around.molecule)[place]
    assert residue.template is not None
    rotamers = rotamers_of(residue.template, fine=False)
    return rotamers, np.array([residue.atoms.get(name, -1) for name in rotamers.names], np.int64)


def _side_chain_energies(
    around: Surroundings, tips: Singles, sites: Singles, place: int, forward: bool
) -> Floats:
    rotamers, atoms = side_chain_of(around, place)
    types = np.where(np.array(rotamers.names) == "CB", -1, _types(around, atoms))
    main: Any = (tips[:, 1], tips[:, 2], sites[:, 0])
    axes: Any = frames(*(main if forward else main[::-1]))
    energies, _ = best_rotamers(
        around.field, tips[:, 2], axes, rotamers.shapes, rotamers.costs, types
    )
    return _SIDE_CHAIN_SHARE * energies


def _between(
    around: Surroundings, first: _Half, second: _Half, pairs: tuple[Indices, Indices]
) -> Floats:
    groups = [
        (half.sites[:, half.atoms >= 0], half.atoms[half.atoms >= 0]) for half in (first, second)
    ]
    return energies_between(around.contacts, groups[0], groups[1], pairs, around.excluded)


def _joined(around: Surroundings, first: _Half, second: _Half) -> tuple[Singles, Indices]:
    """Join the halves whose last peptide, which both have built, lies in about the same place."""
    here = np.concatenate([first.tips[:, 2], first.sites[:, _ON_FAR], _last_alpha(first)], axis=1)
    there = np.concatenate(
        [_last_alpha(second), second.sites[:, _ON_JOINT], second.tips[:, 2]], axis=1
    )
    gaps, partners = KDTree(there).query(
        here, _PARTNERS, eps=0.3, distance_upper_bound=_WIDEST_JOIN
    )
    rows, columns = np.nonzero(np.isfinite(gaps))
    if not len(rows):  # annealing can still pull the nearest halves together
        gaps, partners = KDTree(there).query(here, [1], eps=1.0)
        rows, columns = np.nonzero(np.isfinite(gaps))
    pairs = rows, partners[rows, columns]
    # Each half keeps the atoms of its own residues.
    first.atoms[_JOINT:_BETA] = second.atoms[_JOINT:_BETA] = -1
    energies = first.energies[pairs[0]] + second.energies[pairs[1]]
    energies += _JOIN_COST * gaps[rows, columns] ** 2
    best = np.argsort(energies)[: len(here)]
    pairs = pairs[0][best], pairs[1][best]
    order = np.argsort(energies[best] + _between(around, first, second, pairs))
    sites = np.concatenate([first.sites[pairs[0][order]], second.sites[pairs[1][order]]], axis=1)
    return sites, np.r_[first.atoms, second.atoms]


def _last_alpha(half: _Half) -> Singles:
    """Return the CA of each member's last residue. A first peptide has it as its last site."""
    has_residue = half.sites.shape[1] > _STEP_SITES
    return half.sites[:, _NEXT_ALPHA - _STEP_SITES if has_residue else _BETA]
