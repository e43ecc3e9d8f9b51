"""Bring several inputs together as one molecule with its restraints."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from molconf._automatic import AUTOMATIC, is_automatic
from molconf._codes import Note
from molconf._errors import InputError, listing, require_count
from molconf.chemistry.molecule import Molecule, molecule_from_points
from molconf.chemistry.sequence import (
    Chains,
    is_mostly_in,
    joined_sequences,
    letters_by_chain,
    only_chains,
)
from molconf.chemistry.structure import Structure
from molconf.chemistry.templates import Template
from molconf.edm.problem import Problem
from molconf.experiment.copies import subunit_turn, with_copies, with_images
from molconf.experiment.experiment import Account, Experiment
from molconf.experiment.exported import as_dense_bounds
from molconf.experiment.matching.assembly import (
    assemble,
    chains_from_mentions,
    definitions_for,
    first_draft,
)
from molconf.experiment.matching.matching import match, require_restraints
from molconf.experiment.matching.numbering import renumber
from molconf.experiment.matching.plausibility import note_on_broken
from molconf.experiment.matching.proteins import place_cross_links
from molconf.experiment.matching.serials import name_serials
from molconf.experiment.matching.tautomers import with_tautomers
from molconf.experiment.restraints import Restraints, restraints_from_problem
from molconf.experiment.simulate import Simulation, simulate_bounds
from molconf.experiment.simulate_noes import simulate_noes
from molconf.experiment.statements import Statements
from molconf.io.inputs import Input, Source, sequence_inputs_of
from molconf.io.restraints.cyana_writing import companions
from molconf.io.structures.components import look_up
from molconf.io.structures.reading import Choice
from molconf.io.tables import atom_pairs
from molconf.io.tables.point_pairs import read_plain_pairs
from molconf.io.tables.problem import TABLE, problem_from
from molconf.io.text.files import beside


@dataclass(frozen=True)
class Reading:
    """How to read restraint files. See `molconf.fold`.

    Attributes:
        parts: The models that are held. Any of their chains that the sequence lacks is added.
    """

    choice: Choice
    sequence: Source | None = None
    offset: int = AUTOMATIC
    links: Sequence[str] = ()
    copies: int = 1
    symmetry: str | None = None
    linker: str | None = None
    parts: Sequence[Source] = ()

    @property
    def order(self) -> int:
        """The n of Cn."""
        if not (found := re.fullmatch(r"C([1-9][0-9]?)", self.symmetry or "C1", re.I)):
            raise InputError(f"symmetry must be cyclic, such as C2 or C4; got {self.symmetry!r}.")
        return int(found[1])


def restraints_from(
    sources: Sequence[Source], reading: Reading, simulation: Simulation
) -> tuple[Restraints, Structure | None]:
    """Return the restraints, and the structure that they were simulated from, if any."""
    found = _ready_made(sources, reading, simulation)
    if isinstance(found, list):
        return as_dense_bounds(gather(found, reading)), None
    if reading.links or reading.copies > 1 or reading.order > 1 or reading.linker:
        raise InputError(
            "--link, --linker, --copies and --symmetry need restraint files and a sequence. Drop"
            " the option."
        )
    return found


def _ready_made(
    sources: Sequence[Source], reading: Reading, simulation: Simulation
) -> tuple[Restraints, Structure | None] | list[Input]:
    """Return what a single source gives with no sequence to match; else the inputs."""
    if len(sources) == 1 and isinstance(sources[0], Restraints):
        return sources[0], None
    if len(sources) == 1 and isinstance(sources[0], Problem):
        return _on_points(sources[0]), None
    if any(isinstance(source, Problem) for source in sources):
        raise InputError(
            "A Problem has no atom names, so it cannot be mixed with other sources. Give it alone."
        )
    inputs = [Input(source) for source in sources]
    if not inputs:
        raise InputError("There is nothing to fold. Give a structure, restraint files or a table.")
    if len(inputs) == 1 and inputs[0].is_molecule:
        if reading.sequence is not None:
            raise InputError(
                f"{inputs[0].name} is a structure and has its own sequence. Give restraint files,"
                " or drop --sequence."
            )
        known = inputs[0].structure(reading.choice).narrowed(simulation.atoms)
        if simulation.kind == "noe":
            return simulate_noes(known, simulation), known
        return simulate_bounds(known, simulation)
    if len(inputs) == 1 and inputs[0].format == TABLE and reading.sequence is None:
        if plain := read_plain_pairs(inputs[0].text):
            return _on_points(plain), None
        table = inputs[0].table
        if (header := table.header_with(*atom_pairs.REQUIRED)) is None:
            if table.header_with("resnum1", "resnum2") is None or not sequence_beside(inputs):
                return _on_points(problem_from(table)), None
        elif not atom_pairs.needs_sequence(table, header):
            return atom_pairs.read_atom_pairs(table, header, reading.choice.components), None
    return inputs


def _on_points(problem: Problem) -> Restraints:
    return restraints_from_problem(molecule_from_points(problem.labels), problem)


def gather(
    inputs: list[Input],
    reading: Reading,
    with_spectra: Callable[[Input, Chains | None], list[Statements]] | None = None,
) -> Experiment:
    """Match restraint files to the molecule that they and a sequence describe.

    If they are read `with_spectra`, none need hold restraints.
    """
    read = with_spectra or Input.statements
    required = with_spectra is None
    require_count("copies", reading.copies, 1, 26)
    defined = [
        t for one in inputs if one.format.holds == "components" for t in one.format.read(one.text)
    ]
    choice = replace(reading.choice, components=(*reading.choice.components, *defined))
    inputs, notes = _without_repeats(inputs)
    sequence_inputs, said = _sequences_among(inputs, reading, required)
    notes += said
    accounts = [
        Account(one.name, one.format.name, {"components": len(one.format.read(one.text))})
        for one in inputs
        if one.format.holds == "components"
    ]
    inputs = [
        one for one in inputs if one.format.holds not in ("structure", "sequence", "components")
    ]
    if choice.selection and not any(one.format.holds == "structure" for one in sequence_inputs):
        raise InputError(
            "--chains chooses from a structure. For restraints, give the chains wanted as"
            " --sequence."
        )
    chains, ordered, accounted = sequence_from(sequence_inputs, choice)
    accounts += [
        one
        for one in accounted
        if one.source not in (input_statements.name for input_statements in inputs)
    ]
    files = [file for one in inputs for file in read(one, chains)]
    chains = chains or next((file.chains for file in files if file.chains), None)
    if chains is None and (path := sequence_beside(inputs)):
        chains, _, accounted = sequence_from([Input(path)], choice)
        files = [file for one in inputs for file in read(one, chains)]
        notes.append(Note("sequence_beside", f"The sequence was read from {path}."))
        accounts += accounted
    if required:
        require_restraints(files)
    else:
        require_peaks_and_shifts(files)
    chains = _with_parts(chains, files, reading)
    place_cross_links(files, chains, reading.linker, is_automatic(reading.offset), reading.copies)
    file_components = {template.name: template for file in files for template in file.components}
    sources: list[Callable[[str], Template | None]] = [
        file_components.get,
        partial(look_up, download=False),
        *(one.definition for one in sequence_inputs),
        partial(look_up, download=True),
    ]
    components = definitions_for(chains, files, choice.components, sources)
    chains = with_copies(chains, files, reading.copies)
    draft = first_draft(files, chains, components)
    name_serials(files, draft, ordered)
    renumber(files, draft, reading.offset)
    chains = _with_stated_links(chains, files)
    if with_spectra:
        chains, inferred = with_tautomers(chains, files, reading.offset)
        notes += inferred
    molecule, assembled = assemble(files, chains, reading.offset, components, reading.links)
    notes += [*assembled, *_unread_companions(inputs)]
    restraints = match(
        files, molecule, reading.offset, notes, required, chains if ordered else None
    )
    if reading.order > 1:
        restraints = with_images(restraints, subunit_turn(molecule, reading.order))
    return replace(restraints, symmetry=reading.order, inputs=(*restraints.inputs, *accounts))


def _with_parts(chains: Chains | None, files: list[Statements], reading: Reading) -> Chains:
    """Return the sequence, which the restraints may imply, with the held chains that it lacks."""
    if not reading.parts:
        return chains or chains_from_mentions(files)
    with suppress(InputError):
        chains = chains or chains_from_mentions(files)
    sequences = [] if chains is None else [("the sequence", chains)]
    for part in map(Input, reading.parts):
        part_chains = part.sequence(replace(reading.choice, selection=None))[0]
        known = [one for _, some in sequences for one in letters_by_chain(some).values()]
        lacking = [
            name
            for name, letters in letters_by_chain(part_chains).items()
            if not any(is_mostly_in(letters, one) or is_mostly_in(one, letters) for one in known)
        ]
        if lacking:
            sequences.append((part.name, only_chains(part_chains, lacking)))
    # A chain whose name molconf made up gives way to one that a file names.
    sequences.sort(key=lambda entry: not entry[1].named)
    return joined_sequences(sequences) if len(sequences) > 1 else sequences[0][1]


def require_peaks_and_shifts(files: Sequence[Statements]) -> None:
    """Say which of the two is missing; or why a file gave none."""
    has_shifts = any(file.shift_lists for file in files)
    if not (has_shifts and any(file.peak_lists for file in files)):
        for file in files:
            if not (file.shift_lists or file.peak_lists or file.all()):
                note_on_broken(file.source, file.broken, 0)
        raise InputError(
            f"{listing(dict.fromkeys(file.source for file in files)) or 'The input'}: there are no"
            f" {'NOESY peaks' if has_shifts else 'chemical shifts'}. Add them as NEF, NMR-STAR,"
            " XEASY, Sparky or NMRView files."
        )


def _without_repeats(inputs: list[Input]) -> tuple[list[Input], list[Note]]:
    """Return each input once, with a note on any repeats.

    A file that is named twice would count as support for itself.
    """
    first: dict[object, Input] = {}
    for one in inputs:
        first.setdefault(Path(one.source).resolve() if one.is_file else id(one), one)
    repeats = [one.name for one in inputs if one not in first.values()]
    return list(first.values()), (
        [Note("named_twice", f"Named twice, and read once: {listing(repeats)}.")] if repeats else []
    )


def _sequences_among(
    inputs: list[Input], reading: Reading, alone_is_wrong: bool
) -> tuple[list[Input], list[Note]]:
    """Return the inputs that give the sequence, with a note on each that is a structure."""
    sequence_inputs = [one for one in inputs if one.format.holds in ("structure", "sequence")]
    others = [
        one for one in inputs if one not in sequence_inputs and one.format.holds != "components"
    ]
    notes = [
        Note(
            "coordinates_unused",
            f"Only the names, numbering and declared links of {one.name} were used.",
        )
        for one in sequence_inputs
        if one.format.holds == "structure"
    ]
    named = sequence_inputs_of(reading.sequence)
    if len(sequence_inputs + named) == 1 and not others and alone_is_wrong:
        raise InputError(
            f"{(sequence_inputs + named)[0].name} gives a sequence but no restraints. Name the"
            " restraint files too."
        )
    if (len(sequence_inputs + named) != 1 and not others) or (sequence_inputs and named):
        raise InputError(
            f"{listing(one.name for one in sequence_inputs + named) or 'The input'}: give one"
            " structure, or data with their sequence. Repeat --sequence for each chain; to fold"
            " several inputs use molconf batch."
        )
    return sequence_inputs + named, notes


def sequence_from(
    inputs: Sequence[Input], choice: Choice
) -> tuple[Chains | None, Molecule | None, list[Account]]:
    """Return the chains of all `inputs`, the atoms' order in a lone structure, and accounts."""
    read = [one.sequence(choice) for one in inputs]
    accounts = [
        Account(
            one.name,
            one.format.name,
            {"residues": len(input_chains.monomers)},
            dict(input_chains.skipped.items()),
        )
        for one, (input_chains, _) in zip(inputs, read)
    ]
    if len(read) < 2:
        chains, ordered = read[0] if read else (None, None)
        return chains, ordered, accounts
    return (
        joined_sequences(
            [(one.name, input_chains) for one, (input_chains, _) in zip(inputs, read)]
        ),
        None,
        accounts,
    )


def _with_stated_links(chains: Chains, files: Sequence[Statements]) -> Chains:
    """A restraint file's own links hold when the sequence comes from elsewhere, too."""
    links = [
        ((*file.moved.get(a[:2], a[:2]), a[2]), (*file.moved.get(b[:2], b[:2]), b[2]))
        for file in files
        for a, b in (file.chains.links if file.chains else ())
    ]
    return replace(chains, links=tuple(dict.fromkeys([*chains.links, *links])))


def _unread_companions(inputs: list[Input]) -> list[Note]:
    files = [one for one in inputs if one.is_file]
    named_paths = {Path(one.source).resolve() for one in files}
    others = {
        path for one in files if one.format.name == "CYANA" for path in companions(one.source)
    }
    unread = sorted(
        str(path) for path in others if path.is_file() and path.resolve() not in named_paths
    )
    return (
        [Note("companions_unread", f"Not read, as they were not named: {listing(unread)}.")]
        if unread
        else []
    )


def sequence_beside(inputs: list[Input]) -> Path | None:
    nearby = (
        beside(one.source, suffix) for one in inputs if one.is_file for suffix in (".seq", ".fasta")
    )
    return next(filter(None, nearby), None)
