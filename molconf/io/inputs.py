"""From whatever a caller names (files, ids, objects) to structures and restraints."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import molconf_datasets
from molconf._errors import InputError, listing
from molconf.chemistry.molecule import molecule_from_points
from molconf.chemistry.sequence import Chains, chains_of
from molconf.chemistry.structure import Structure
from molconf.geometry.problem import Problem
from molconf.io.detect import Format, format_of
from molconf.io.restraints import contacts
from molconf.io.restraints.cyana import companions, read_cyana
from molconf.io.restraints.nef import read_nef
from molconf.io.restraints.nmrstar import read_nmrstar
from molconf.io.restraints.xplor import read_xplor
from molconf.io.run import is_run, read_run
from molconf.io.structures import reading as structure
from molconf.io.structures.components import read_components
from molconf.io.structures.fetch import fetch, is_pdb_id
from molconf.io.structures.reading import Choice
from molconf.io.structures.sequence import read_sequence
from molconf.io.tables import atom_pairs
from molconf.io.tables.problem import problem_from
from molconf.io.text.delimited import Table, read_table
from molconf.io.text.files import FilePath, Text, beside, read_text
from molconf.restraints.assembly import assemble, chains_from_mentions
from molconf.restraints.matching import match
from molconf.restraints.restraints import Restraints, restraints_from_problem
from molconf.restraints.simulate import default_cutoff, simulate
from molconf.restraints.statements import Statements

Source = Any  # a path, a PDB id, or a gemmi or Bio.PDB structure

_STRUCTURES = (Format.PDB, Format.MMCIF)
_READERS = {
    Format.NEF: read_nef,
    Format.NMRSTAR: read_nmrstar,
    Format.XPLOR: read_xplor,
    Format.CYANA: read_cyana,
    Format.SECONDARY: contacts.read_secondary_structure,
}


def flattened(sources: Iterable[Source]) -> list[Source]:
    return [
        one
        for source in sources
        for one in (source if isinstance(source, list | tuple) else [source])
    ]


def locate(source: FilePath) -> Path:
    """A file's path. A name that is no file may be a bundled example or a PDB id."""
    name = os.fspath(source)
    if Path(name).is_file():
        return Path(name)
    if name in molconf_datasets.EXAMPLES:
        return molconf_datasets.path(name)
    return fetch(name) if is_pdb_id(name) else Path(name)


class Input:
    """One source, read and recognised at most once."""

    def __init__(self, source: Source) -> None:
        self.source, self.is_file = source, isinstance(source, str | os.PathLike)
        self.name = os.fspath(source) if self.is_file else f"the {type(source).__name__} object"
        if not (
            self.is_file or structure.is_structure_object(source) or hasattr(source, "molecule")
        ):
            raise InputError(
                f"Cannot read {self.name}. Give a path, a PDB id, or a gemmi or Bio.PDB structure."
            )

    @cached_property
    def text(self) -> Text:
        return read_text(locate(self.source))._replace(source=self.name)

    @cached_property
    def format(self) -> Format:
        return format_of(self.text) if self.is_file and not is_run(self.source) else Format.MMCIF

    @cached_property
    def table(self) -> Table:
        return read_table(self.text)

    def structure(self, choice: Choice) -> Structure:
        if hasattr(self.source, "molecule"):
            return Structure(self.source.molecule, self.source.coordinates, self.name)
        if not self.is_file:
            return structure.structure_from(structure.parse_object(self.source), self.name, choice)
        if is_run(self.source):
            run = read_run(self.source)
            return Structure(run["molecule"], run["coordinates"], self.name)
        if self.format not in _STRUCTURES:
            raise InputError(
                f"{self.name} is not a PDB or mmCIF structure; it reads as {self.format}. Give a"
                " structure here."
            )
        parse = structure.parse_pdb if self.format == Format.PDB else structure.parse_mmcif
        return structure.structure_from(parse(self.text), self.name, choice)

    def chains(self, choice: Choice) -> Chains:
        """Only names and numbering leave this function."""
        if self.format in _STRUCTURES:
            return chains_of(
                self.structure(replace(choice, model=1, ligands=True, water=False)).molecule
            )
        if self.format in (Format.NEF, Format.NMRSTAR) and (chains := self.statements(None).chains):
            return chains
        return read_sequence(self.text)

    def statements(self, sequence: Chains | None) -> Statements:
        if self.format == Format.RR:
            return contacts.read_contacts(self.text, sequence)
        if self.format in _READERS:
            return _READERS[self.format](self.text)
        if (
            self.format == Format.TABLE
            and (header := self.table.header_with(*atom_pairs.REQUIRED)) is not None
        ):
            return atom_pairs.read_atom_statements(self.table, header)
        raise InputError(
            f"{self.name} holds no restraints that molconf knows (it reads as {self.format}). "
            "Give NEF, NMR-STAR 3, XPLOR, CYANA, CASP RR or a table of atom pairs."
        )


def choice_of(
    model: int | None = None,
    chains: str | Sequence[str] | None = None,
    ligands: bool = False,
    water: bool = False,
    components: FilePath | Sequence[FilePath] = (),
) -> Choice:
    names = [name.strip() for name in chains.split(",")] if isinstance(chains, str) else chains
    templates = tuple(
        template
        for path in flattened([components])
        for template in read_components(read_text(path))
    )
    return Choice(model, names, ligands, water, templates)


@dataclass(frozen=True)
class Simulation:
    """How to make bounds from a structure."""

    atoms: str
    cutoff: float | None
    keep: float
    noise: float
    seed: np.random.SeedSequence


def restraints_from(
    sources: Sequence[Source],
    sequence: Source | None,
    offset: int,
    choice: Choice,
    simulation: Simulation,
) -> tuple[Restraints, Structure | None]:
    """The restraints, and the structure that they were simulated from, if any."""
    if len(sources) == 1 and isinstance(sources[0], Restraints):
        return sources[0], None
    if len(sources) == 1 and isinstance(sources[0], Problem):
        return _on_points(sources[0]), None
    inputs = [Input(source) for source in sources]
    if not inputs:
        raise InputError("There is nothing to fold. Give a structure, restraint files or a table.")
    if len(inputs) == 1 and inputs[0].format in _STRUCTURES:
        if sequence is not None:
            raise InputError(
                f"{inputs[0].name} is a structure and has its own sequence. Give restraint files,"
                " or drop --sequence."
            )
        known = inputs[0].structure(choice).narrowed(simulation.atoms)
        cutoff = default_cutoff(known) if simulation.cutoff is None else simulation.cutoff
        return simulate(
            known, cutoff, simulation.keep, simulation.noise, np.random.default_rng(simulation.seed)
        )
    if len(inputs) == 1 and inputs[0].format == Format.TABLE and sequence is None:
        table = inputs[0].table
        header = table.header_with(*atom_pairs.REQUIRED)
        if header is None:
            return _on_points(problem_from(table)), None
        if not atom_pairs.needs_sequence(table, header):
            return atom_pairs.read_atom_pairs(table, header, choice.components), None
    return _experimental(inputs, sequence, offset, choice), None


def _on_points(problem: Problem) -> Restraints:
    return restraints_from_problem(molecule_from_points(problem.labels), problem)


def _experimental(
    inputs: list[Input], sequence: Source | None, offset: int, choice: Choice
) -> Restraints:
    defined = [
        template
        for one in inputs
        if one.format == Format.COMPONENT
        for template in read_components(one.text)
    ]
    components, notes = (*choice.components, *defined), []
    given = [one for one in inputs if one.format in (*_STRUCTURES, Format.SEQUENCE)]
    inputs = [one for one in inputs if one not in given and one.format != Format.COMPONENT]
    given += [] if sequence is None else [Input(sequence)]
    if len(given) == 1 and not inputs:
        raise InputError(
            f"{given[0].name} gives a sequence but no restraints. Name the restraint files too."
        )
    if len(given) > 1 or not inputs:
        raise InputError(
            f"{listing(one.name for one in given) or 'The input'}: fold takes one structure, or"
            " restraint files with at most one sequence. To fold several inputs use molconf batch."
        )
    if given and sequence is None and given[0].format in _STRUCTURES:
        notes.append(f"Only the names and numbering of {given[0].name} were used.")
    chains = given[0].chains(replace(choice, components=components)) if given else None
    files = [one.statements(chains) for one in inputs]
    chains = chains or next((file.chains for file in files if file.chains), None)
    if chains is None and (path := sequence_beside(inputs)):
        chains = read_sequence(read_text(path))
        files = [
            one.statements(chains) if one.format == Format.RR else file
            for one, file in zip(inputs, files)
        ]
        notes.append(f"The sequence was read from {path}.")
    if choice.chains and not (given and given[0].format in _STRUCTURES):
        raise InputError(
            "--chains chooses from a structure. For restraints, give the chains wanted as"
            " --sequence."
        )
    molecule, assembled = assemble(files, chains or chains_from_mentions(files), offset, components)
    return match(files, molecule, offset, [*notes, *assembled, *_unread_companions(inputs)])


def _unread_companions(inputs: list[Input]) -> list[str]:
    given = {Path(one.source).resolve() for one in inputs}
    others = {
        path for one in inputs if one.format == Format.CYANA for path in companions(one.source)
    }
    unread = sorted(str(path) for path in others if path.is_file() and path.resolve() not in given)
    return [f"Not read, as they were not named: {listing(unread)}."] if unread else []


def sequence_beside(inputs: list[Input]) -> Path | None:
    nearby = (beside(one.source, suffix) for one in inputs for suffix in (".seq", ".fasta"))
    return next(filter(None, nearby), None)
