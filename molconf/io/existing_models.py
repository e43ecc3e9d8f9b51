"""Read a model that exists already, and match restraint files to its atoms."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from molconf._automatic import is_automatic
from molconf._codes import Note
from molconf._errors import InputError
from molconf.chemistry.molecule import Molecule, components_of
from molconf.chemistry.sequence import Chains, chains_of, is_mostly_in, letters_by_chain
from molconf.chemistry.structure import Structure, with_all_links
from molconf.experiment.copies import identical_chains
from molconf.experiment.experiment import Account
from molconf.experiment.matching.assembly import (
    definitions_for,
)
from molconf.experiment.matching.matching import match, require_restraints
from molconf.experiment.matching.numbering import renumber
from molconf.experiment.matching.proteins import place_cross_links
from molconf.experiment.matching.serials import name_serials
from molconf.experiment.restraints import Restraints
from molconf.experiment.statements import Statements
from molconf.io.gathering import Reading, sequence_beside, sequence_from
from molconf.io.inputs import Input, Source, sequence_inputs_of
from molconf.io.structures.components import look_up
from molconf.io.structures.reading import Choice


class ModelStatements(NamedTuple):
    """Files that are numbered for a model; its whole sequence; and what was said of that."""

    files: list[Statements]
    sequence: Chains
    accounts: list[Account]
    notes: list[Note]


def statements_for(
    model: Structure,
    inputs: list[Input],
    reading: Reading,
    model_chains: Chains | None = None,
    made: Sequence[Statements] = (),
) -> ModelStatements:
    """Read restraint files, and number them as an existing model does.

    A sequence among them, in `reading` or beside them says how the files number the residues.
    `model_chains` is the model's own sequence, and `made` are restraints that come from no file.
    """
    stating = [one for one in inputs if one.format.holds != "sequence"]
    files = [file for one in stating for file in one.statements(None)] + list(made)
    require_restraints(files)
    sequence_inputs = [one for one in inputs if one not in stating]
    sequence_inputs += sequence_inputs_of(reading.sequence)
    notes = []
    if not (sequence_inputs or any(file.chains for file in files)) and (
        path := sequence_beside(inputs)
    ):
        sequence_inputs = [Input(path)]
        notes.append(Note("sequence_beside", f"The sequence was read from {path}."))
    chains, _, accounts = sequence_from(sequence_inputs, reading.choice)
    model_chains = model_chains or replace(chains_of(model.molecule), titles=model.titles)
    if reading.copies > 1 and reading.copies not in map(len, identical_chains(model.molecule)):
        raise InputError(
            f"--copies {reading.copies}: {model.source} does not have so many identical chains."
            " Give the whole oligomer, or drop the option."
        )
    titled = _linked_sequence(chains, model_chains)
    place_cross_links(files, titled, reading.linker, is_automatic(reading.offset))
    name_serials(files, model.molecule, model.molecule)
    renumber(files, model.molecule, reading.offset, chains)
    return ModelStatements(
        files, chains or model_chains, accounts, [*notes, *(chains.notes if chains else ())]
    )


def _linked_sequence(sequence: Chains | None, model: Chains) -> Chains:
    """Return the chains among which cross-links seek their proteins.

    A sequence of fewer chains than the model has gives its titles to each chain that it fits.
    """
    if sequence is None:
        return model
    sequence_letters = letters_by_chain(sequence)
    model_letters = letters_by_chain(model)
    if len(sequence_letters) >= len(model_letters):
        return sequence
    titles = {
        chain: title
        for chain, letters in model_letters.items()
        for name, title in sequence.titles.items()
        if is_mostly_in(letters, sequence_letters[name])
    }
    return replace(model, titles={**model.titles, **titles})


def matched_to(molecule: Molecule, stated: ModelStatements, offset: int) -> Restraints:
    """Return restraints on the atoms of an existing model."""
    matched = match(stated.files, molecule, offset, stated.notes, whole=stated.sequence)
    return replace(matched, inputs=(*matched.inputs, *stated.accounts))


def model_from(source: Source, choice: Choice) -> Structure:
    """Read a structure, with its links and with the definitions of its unusual residues."""
    model = source if isinstance(source, Input) else Input(source)
    known = model.structure(choice)
    defined = components_of(known.molecule) or choice.components
    sources = [partial(look_up, download=False)]
    components = definitions_for(chains_of(known.molecule), [], defined, sources)
    if len(components) > len(defined):
        known = model.structure(replace(choice, components=components))
    return replace(known, molecule=with_all_links(known))
