"""Read the parts to dock, and match their restraints to them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from molconf._codes import Note
from molconf._errors import InputError, listing, plural
from molconf.chemistry.molecule import heavy_atoms, part_of, residues_of
from molconf.chemistry.selection import Selection
from molconf.chemistry.sequence import Chains, chains_of, joined_sequences
from molconf.chemistry.structure import Structure
from molconf.edm.superposition import superpose
from molconf.experiment.complexes import Complex, joined_molecules
from molconf.experiment.copies import subunit_turn, with_images
from molconf.experiment.experiment import experiment_of
from molconf.experiment.interfaces import interface_statements
from molconf.experiment.lacking import partial_model
from molconf.experiment.restraints import Restraints
from molconf.experiment.simulate import account_of
from molconf.io.existing_models import matched_to, statements_for
from molconf.io.gathering import Reading
from molconf.io.inputs import Input
from molconf.io.text.files import Text, suffix_of
from molconf.numerics.arrays import Flags

_MOST_CONFORMERS = 20
_RESIDUE_LISTS = (".actpass", ".act-pass")


class Parts(NamedTuple):
    """The parts as one molecule, with its sequence and the structures that they came from."""

    complex: Complex
    sequence: Chains
    structures: Sequence[Structure]
    notes: tuple[Note, ...]


def is_residue_list(one: Input) -> bool:
    """Return whether an input is named as HADDOCK's lists of active and passive residues are."""
    return one.is_file and suffix_of(one.name) in _RESIDUE_LISTS


def parts_from(structures: Sequence[Structure], copies: int, flexible: str | None) -> Parts:
    """Join the structures, or `copies` of one. The atoms that a residue lacks are NaN."""
    notes = [note for structure in structures for note in structure.notes]
    molecules = []
    conformers = []
    for structure in structures:
        # Missing loops are not wanted here, so the file's sequence is left out.
        kept = np.zeros(len(structure.molecule), bool)
        partial = partial_model(replace(structure, sequences={}), None, kept, False)
        is_kept = ~(partial.missing & (partial.molecule.name == "OXT"))  # it may be no true end
        origins = partial.origins[is_kept]
        models = structure.coordinates[:_MOST_CONFORMERS]
        models = np.array([models[0], *(superpose(xyz, models[0]) for xyz in models[1:])])
        molecules += [part_of(partial.molecule, is_kept)] * copies
        conformers += [np.where(origins[:, None] < 0, np.nan, models[:, origins])] * copies
        if len(models) < len(structure.coordinates):
            text = f"Only the first {len(models)} models of {structure.source} were docked."
            notes.append(Note("atoms_left_out", text))
        if built := ((origins < 0) & heavy_atoms(molecules[-1])).sum():
            text = f"{structure.source} lacks {plural(built, 'heavy atom')} in its residues."
            notes.append(Note("atoms_built", f"{text} Those were built."))
    structures = [structure for structure in structures for _ in range(copies)]
    sequence = joined_sequences(
        [
            (structure.source, replace(chains_of(molecule), titles=structure.titles))
            for structure, molecule in zip(structures, molecules)
        ]
    )
    molecule = joined_molecules(molecules, sequence.inputs)
    sources = [structure.source for structure in structures]
    moving = np.zeros(len(molecule), bool)
    if flexible is not None:
        moving = Selection.parse(flexible).atoms_of(molecule, "The complex")
    joined = Complex(molecule, conformers, sources, moving, copies > 1)
    renamed = [
        f"{old or 'the unnamed chain'} of {source} is now {new}"
        for source, names in zip(sources, sequence.inputs)
        for old, new in names.items()
        if old != new
    ]
    if copies > 1:
        text = f"The copies have the chains {listing(dict.fromkeys(molecule.chain.tolist()), 26)}."
        notes.append(Note("chains_copied", text))
    elif renamed:
        text = f"Each chain needs a name of its own, so {listing(renamed, 26)}."
        notes.append(Note("chains_named", text))
    return Parts(joined, replace(sequence, notes=()), structures[::copies], tuple(notes))


def restraints_between(
    parts: Parts, inputs: list[Input], active: str | None, passive: str | None, reading: Reading
) -> Restraints:
    """Return the restraints of the files and of the listed residues, on the parts' atoms."""
    joined = parts.complex
    molecule = joined.molecule
    lists = [one for one in inputs if is_residue_list(one)]
    files = [one for one in inputs if one not in lists]
    made = []
    if lists or active is not None or passive is not None:
        flags = np.zeros((2, len(molecule)), bool)
        for row, selection in zip(flags, (active, passive)):
            if selection is not None:
                row |= Selection.parse(selection).atoms_of(molecule, "The complex")
        if lists:
            flags |= _listed_residues(parts, [one.text for one in lists])
        source = listing(one.name for one in lists) or "--active"
        made.append(interface_statements(joined, flags[0], flags[1], source))
    if not (files or made):
        raise InputError(
            f"{listing(joined.sources)}: nothing says where the parts meet. Give restraint files,"
            " or name residues at the interface with --active."
        )
    xyz = joined.coordinates([0] * len(joined.sources))
    whole = Structure(molecule, xyz[None], "the parts")
    stated = statements_for(whole, files, replace(reading, copies=1), parts.sequence, made)
    restraints = experiment_of(matched_to(molecule, stated, reading.offset))
    if reading.order > 1:
        restraints = with_images(restraints, subunit_turn(molecule, reading.order))
    return replace(
        restraints,
        symmetry=reading.order,
        notes=(*parts.notes, *restraints.notes),
        inputs=(*map(account_of, parts.structures), *restraints.inputs),
    )


def _listed_residues(parts: Parts, texts: Sequence[Text]) -> Flags:
    """Return the active and the passive atoms, as (2, atoms). There is a list for each part."""
    joined = parts.complex
    if len(texts) != len(parts.structures):
        raise InputError(
            f"{listing(text.source for text in texts)}: give one list of active and passive"
            f" residues for each of the {len(parts.structures)} parts, in their order."
        )
    molecule = joined.molecule
    flags = np.zeros((2, len(molecule)), bool)
    for part, source in enumerate(joined.sources):
        text = texts[part % len(texts)]
        lines = text.content.rstrip().splitlines()
        if len(lines) > 2:
            raise InputError(
                f"{text.source}, line 3: there may be only a line of active residues and a line of"
                " passive ones. Join the lines."
            )
        inside = joined.parts == part
        present = {residues_of(molecule)[k].resnum for k in set(molecule.residue_index[inside])}
        for row, line in enumerate(lines):
            numbers = re.findall(r"[^\s,;]+", line)
            if unknown := [number for number in numbers if number not in present]:
                raise InputError(
                    f"{text.source}, line {row + 1}: {source} has no residue {listing(unknown)}."
                    " Correct the numbers, and give the lists in the order of the parts."
                )
            flags[row] |= inside & np.isin(molecule.resnum, numbers)
    return flags
