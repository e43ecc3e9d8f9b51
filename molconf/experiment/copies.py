"""Homo-oligomers: identical chains, and restraints that are meant for each of them."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from string import ascii_uppercase
from typing import Any

import numpy as np

from molconf._codes import Note
from molconf._errors import InputError, listing
from molconf._memory import remembered
from molconf.chemistry.molecule import Molecule, residues_of, split_resnum
from molconf.chemistry.sequence import Chains
from molconf.experiment.kinds import KINDS
from molconf.experiment.matching.dialects import numbers_repeat
from molconf.experiment.matching.selection import NoMatch, Selector
from molconf.experiment.mention import Mentions
from molconf.experiment.restraints import (
    AnyRestraints,
    Restraints,
    atom_pairs_of,
    rows_of,
    sides_of,
)
from molconf.experiment.statements import Statement, Statements, mentions_in
from molconf.numerics.arrays import Flags, Indices, Records, pair_keys

_JUMP = 20  # residue numbers
_HELICAL_TURN = 5  # residues; a hydrogen bond this near in sequence lies within its subunit


def identical_chains(molecule: Molecule) -> list[list[str]]:
    """Return the groups of two or more chains that have the same polymer, numbered alike."""
    sequences = defaultdict(list)
    groups = defaultdict(list)
    for residue in residues_of(molecule):
        if residue.kind != "other":
            sequences[residue.chain].append((residue.resnum, residue.resname))
    for chain, sequence in sequences.items():
        groups[tuple(sequence)].append(chain)
    return [group for group in groups.values() if len(group) > 1]


def with_copies(chains: Chains, files: Sequence[Statements], copies: int) -> Chains:
    """Return the sequence `copies` times over, or once for each segment that the files name."""
    chain_names = list(dict.fromkeys(monomer.chain for monomer in chains.monomers))
    mentions = {mention for file in files for mention in file.mentions()}
    names = sorted({mention.chain for mention in mentions} - {""})
    if copies == 1:
        if chains.named or len(chain_names) > 1 or not numbers_repeat(mentions):
            return chains
        note = Note(
            "chains_copied", f"The one sequence was used for each of the segments {listing(names)}."
        )
    elif len(chain_names) == copies:
        return chains
    elif len(chain_names) > 1:
        raise InputError(
            f"--copies {copies} needs the sequence of one subunit, but this one has the chains"
            f" {listing(chain_names)}. Give one chain as --sequence, or drop the option."
        )
    else:
        preferred = names if len(names) > 1 else [chain_names[0] or "A"]
        names = list(dict.fromkeys([*preferred, *ascii_uppercase]))[:copies]
        note = Note(
            "chains_copied", f"The sequence was copied into the chains {listing(names, 26)}."
        )
        for file in files:
            file.chains = None
            file.moved = {place: ("", moved[1]) for place, moved in file.moved.items()}
            if len({mention.chain for mention in file.mentions()} - {""}) < 2:
                places = {(mention.chain, mention.resnum) for mention in file.mentions()}
                file.moved = {p: ("", p[1]) for p in places if p[0]} | file.moved
    return replace(
        chains,
        monomers=tuple(replace(m, chain=name) for name in names for m in chains.monomers),
        links=tuple(((name, *a[1:]), (name, *b[1:])) for name in names for a, b in chains.links),
        named=True,
        notes=(*chains.notes, note),
    )


def subunit_chains(
    statement: Statement, selector: Selector, groups: Sequence[list[str]]
) -> list[str]:
    """Return the identical chains for each of which a restraint without chain names is meant."""
    mentions = mentions_in(statement)
    if not groups or any(selector.dialect.place(m)[0] or not m.resnum for m in mentions):
        return []
    residues = residues_of(selector.molecule)
    with suppress(NoMatch):
        holding = {residues[place].chain for place in selector.places(mentions[0])}
        return next((group for group in groups if holding >= set(group)), [])
    return []


def stays_within_subunit(first: Mentions, second: Mentions) -> bool:
    """Neighbours in the sequence, and a helix's hydrogen bonds. Other NOEs may cross over."""
    a = first[0]
    b = second[0]
    numbers = split_resnum(a.resnum), split_resnum(b.resnum)
    if not (numbers[0] and numbers[1]) or a == b:
        return False
    bond = "O" in (a.name[:1].upper(), b.name[:1].upper())
    return abs(numbers[0][0] - numbers[1][0]) <= (_HELICAL_TURN if bond else 1)


@remembered
def subunits_of(molecule: Molecule) -> list[list[list[int]]]:
    """Return the groups of two or more polymers that have one sequence, each as its residues'
    places.

    CYANA marks the next subunit by a jump in the numbers, so that parts a chain too.
    """
    residues = residues_of(molecule)
    groups = defaultdict(list)
    polymers: list[list[int]] = []
    for place, residue in enumerate(residues):
        if residue.kind != "other":
            last = residues[polymers[-1][-1]] if polymers else residue
            numbers = [(split_resnum(one.resnum) or (0,))[0] for one in (last, residue)]
            if not polymers or last.chain != residue.chain or numbers[1] > numbers[0] + _JUMP:
                polymers.append([])
            polymers[-1].append(place)
    for places in polymers:
        groups[tuple(residues[place].resname for place in places)].append(places)
    return [group for group in groups.values() if len(group) > 1]


def subunit_turn(molecule: Molecule, order: int) -> Indices:
    """Return for each atom, its twin in the next subunit; -1 for an atom that has none."""
    groups = [group for group in subunits_of(molecule) if len(group) == order]
    if not groups:
        raise InputError(
            f"--symmetry C{order} needs {order} identical chains. Add --copies {order} to build"
            " them from one sequence."
        )
    residues = residues_of(molecule)
    turn = np.full(len(molecule), -1)
    twins = [
        pair
        for g in groups
        for subunit, other in zip(g, g[1:] + g[:1])
        for pair in zip(subunit, other)
    ]
    following = {residues[a].chain: residues[b].chain for a, b in twins}
    ligands = {
        residue[:3]: place for place, residue in enumerate(residues) if residue.kind == "other"
    }
    twins += [
        (place, ligands[twin])
        for (chain, *rest), place in ligands.items()
        if following.get(chain, chain) != chain
        and (twin := (following[chain], rest[0], rest[1])) in ligands
    ]
    for place, other in twins:
        for name, atom in residues[place].atoms.items():
            turn[atom] = residues[other].atoms.get(name, -1)
    return turn


def first_twins(molecule: Molecule) -> Indices:
    """Return for each residue, the place of its twin in the first subunit, or its own."""
    twins = np.arange(len(residues_of(molecule)))
    for group in subunits_of(molecule):
        twins[group] = group[0]
    return twins


def with_images(restraints: AnyRestraints, turn: Indices) -> AnyRestraints:
    """Add the symmetry images of restraints that were given for one subunit or one interface.

    `turn` holds each atom's twin in the next subunit, or -1.
    """
    centres = {frozenset(group): k for k, group in enumerate(restraints.centroids, len(turn))}
    for group in (turned := list(centres)):
        if -1 not in (image := frozenset(turn[list(group)].tolist())) and image not in centres:
            centres[image] = len(turn) + len(centres)
            turned.append(image)
    images = [centres.get(frozenset(turn[list(group)].tolist()), -1) for group in centres]
    sites = np.r_[turn, images].astype(np.int64)
    rows = list(range(len(restraints.distances)))
    pairs, sides = (
        np.split(a, restraints.starts[1:-1]) if rows else []
        for a in (restraints.pairs, sides_of(restraints))
    )
    known = {np.sort(pair_keys(alternatives, len(sites))).tobytes() for alternatives in pairs}
    for k, alternatives in enumerate(pairs):
        key = np.sort(pair_keys(sites[alternatives], len(sites))).tobytes()
        if sites[alternatives].min() >= 0 and key not in known:
            known.add(key)
            rows.append(rows[k])
            pairs.append(sites[alternatives])
            sides.append(sides[k])
    tables: dict[str, Any] = {
        kind.name: _with_turned(rows_of(restraints, kind), turn)
        for kind in KINDS
        if kind.has_images
    }
    return replace(
        restraints,
        distances=restraints.distances[rows],
        ids=restraints.ids[:0],
        pairs=np.concatenate([restraints.pairs[:0], *pairs]),
        stereo=np.concatenate([restraints.pairs[:0], *sides]),
        starts=np.cumsum([0, *map(len, pairs)]),
        centroids=tuple(tuple(sorted(group)) for group in centres),
        **tables,
    )


def _with_turned(rows: Records, turn: Indices) -> Records:
    found = [rows]
    known = set(map(tuple, rows["atoms"].tolist()))
    while len(found[-1]):
        images = found[-1].copy()
        images["atoms"] = turn[images["atoms"]]
        new = [min(atoms) >= 0 and tuple(atoms) not in known for atoms in images["atoms"].tolist()]
        found.append(images[new])
        known |= set(map(tuple, images["atoms"].tolist()))
    return np.concatenate(found)


def crossing_pairs(restraints: Restraints) -> Flags:
    """Return for each of `restraints.pairs` whether its atoms lie in different subunits."""
    residue_pairs = restraints.molecule.residue_index[atom_pairs_of(restraints)]
    return np.ptp(residue_pairs - first_twins(restraints.molecule)[residue_pairs], axis=1) > 0
