"""The calls that read restraints and fold them."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

from molconf._codes import Note
from molconf._errors import (
    InputError,
    listing,
)
from molconf.api.declaring import input_files, recorded, refuse_unused, takes
from molconf.api.ensemble import Ensemble
from molconf.api.options import FoldOptions, ReadOptions, Sampling, Sequencing, Simulating
from molconf.api.precompiling import compiling_ahead
from molconf.api.runs import (
    check_model_output,
    finish,
    reading_of,
    reference_for,
    run_of,
    seeds_from,
    with_parts,
)
from molconf.chemistry.structure import Structure
from molconf.experiment.experiment import experiment_of
from molconf.experiment.matching.matching import has_restraints
from molconf.experiment.restraints import Restraints
from molconf.experiment.simulate import Simulation
from molconf.io.gathering import restraints_from
from molconf.io.inputs import Source, flattened
from molconf.io.mixing import mixed_restraints
from molconf.io.outputs.plan import planning
from molconf.numerics.threads import using_threads
from molconf.protocols.outcome import Outcome
from molconf.protocols.stages import Run

_NMR_MODELS = 20


@takes(ReadOptions)
def read_restraints(*sources: Source, **options: Unpack[ReadOptions]) -> Restraints:
    """Read restraint files or a table, or simulate bounds from a structure. See `fold`.

    Examples:
        >>> read_restraints("1LCD_simulated.nef").kind
        'nmr'
    """
    return _read(flattened(sources), options)[0]


def _read(sources: list[Source], options: ReadOptions) -> tuple[Restraints, Structure | None]:
    simulation = Simulation(
        options["simulate"],
        options["atoms"],
        options["cutoff"],
        options["keep"],
        options["noise"],
        options["false_pairs"],
        seeds_from(options["seed"])[0],
    )
    if simulation.kind == "noe" and simulation.atoms.lower() not in ("all", "heavy"):
        raise InputError("NOEs need the side chains. Drop --atoms, or --simulate noe.")
    if len(sources) > 1 and any(isinstance(source, Restraints) for source in sources):
        sources = [mixed_restraints(sources, reading_of(options))]
    restraints, known = restraints_from(sources, reading_of(options), simulation)
    if known is None:
        why = "nothing is simulated from a structure"
        # These two also choose from a structure that gives the sequence.
        from_sequence = [] if restraints.kind == "bounds" else ["chains", "ligands"]
        refuse_unused(Simulating, options, why, but=from_sequence)
        refuse_unused(Sampling, options, why)
    if restraints.kind == "bounds" or restraints is sources[0]:
        why = "the input needs no matching to a sequence"
        refuse_unused(Sequencing, options, why, but=["components"])
    return restraints, known


@takes(FoldOptions)
def fold(*sources: Source, **options: Unpack[FoldOptions]) -> Ensemble:
    """Calculate models from restraints, or from bounds simulated from a structure.

    Args:
        sources: Restraint files, tables, arrays and `Restraints`, in any mixture; or one
            structure: a file, a PDB id, a SMILES string, or another library's object.

    Examples:
        >>> ensemble = fold("1AS5")
        >>> ensemble.coordinates.shape[0], ensemble.rmsd < 1
        (1, True)
    """
    paths = flattened(sources)
    with planning([*paths, *input_files(FoldOptions, options)]):
        return _fold(paths, options)


def _fold(paths: list[Source], options: FoldOptions) -> Ensemble:
    began = time.perf_counter()
    options["progress"]("Reading", 0.0)
    restraints, known = _read(paths, options)
    if not has_restraints(restraints):
        raise InputError(
            f"{listing(restraints.files)}: there are no distance or dihedral restraints to fold,"
            " but there are peaks. Use molconf assign."
        )
    restraints = with_parts(restraints, options)
    known = reference_for(restraints.molecule, options) or known
    check_model_output(options, restraints)
    dense = restraints.kind == "bounds"
    for name, used in (("chemistry", options["chemistry"]), ("refine", options["refine"])):
        if not (dense or used):
            raise InputError(
                f"{restraints.files[0]}: such restraints are too few to fold without chemistry and"
                f" annealing. Drop --no-{name}."
            )
    if not dense and options["penalty"] is not None:
        raise InputError(f"{restraints.files[0]}: --penalty is for dense bounds. Drop it.")
    if dense and options["start"] is not None:
        raise InputError(f"{restraints.files[0]}: dense bounds need no start model. Drop --start.")
    count = options["models"] or (1 if dense else _NMR_MODELS)
    run = run_of(options, options["method"], count, restraints.molecule)
    run = replace(
        run, chemistry=options["chemistry"], refine=options["refine"], penalty=options["penalty"]
    )
    with using_threads(options["workers"]), compiling_ahead(dense, options["workers"]):
        outcome = _protocol(dense)(restraints, run)
    if dense and time.perf_counter() - began > options["time_limit"]:
        note = Note(
            "time_limit_idle",
            "The time limit was passed: it bounds annealing only, which dense bounds do not need.",
        )
        outcome = replace(outcome, notes=(*outcome.notes, note))
    outcome = replace(outcome, notes=(*outcome.notes, *_note_on_false_pairs(outcome)))
    return finish(outcome, known, recorded(FoldOptions, options), began, options, run.start)


def _note_on_false_pairs(outcome: Outcome) -> list[Note]:
    """Say how many of the false pairs that were simulated, which come last, were found."""
    accounts = experiment_of(outcome.restraints).inputs
    if not (accounts and (count := accounts[0].used.get("false_pairs"))):
        return []
    first = accounts[0].used["distances"]
    found = int(((outcome.outliers >= first) & (outcome.outliers < first + count)).sum())
    text = f"Of the {count} false pairs that were added, {found} were found"
    text += (
        f", and {len(outcome.outliers) - found} true ones were set aside."
        if found
        else ". --method preeedm looks for them."
    )
    return [Note("simulated", text)]


def _protocol(dense: bool) -> Callable[[Restraints, Run], Outcome]:
    """Import only the protocol that is needed, which shortens the command's start."""
    if dense:
        from molconf.protocols.bounds import fold_bounds

        return fold_bounds
    from molconf.protocols.restraints import fold_restraints

    return fold_restraints
