"""The calls on molecules: fold, check, compare, and read restraints."""

import os
import time
from collections.abc import Sequence
from dataclasses import replace

from molconf import _limits
from molconf._errors import (
    InputError,
    listing,
    plural,
    require_choice,
    require_count,
    require_range,
)
from molconf.api.ensemble import Ensemble, load
from molconf.api.runs import check_model_output, ensemble_of, reference_for, seeds_from
from molconf.experiment.matching.numbering import AUTOMATIC
from molconf.experiment.restraints import Restraints
from molconf.experiment.stereo import name_of_pair, swapped_to_fit, with_names_swapped
from molconf.io.gathering import Reading, Simulation, matched_to, model_from, restraints_from
from molconf.io.inputs import Input, Source, choice_of, flattened
from molconf.io.run import is_run
from molconf.io.text.files import FilePath
from molconf.numerics.threads import Progress, silent, using_threads
from molconf.protocols.bounds import fold_bounds
from molconf.protocols.restraints import Protocol, fold_nmr
from molconf.validation import comparison
from molconf.validation.comparison import Comparison
from molconf.validation.core import superposed_on_core

_METHODS = ("sqredm", "preeedm", "fits")
_NMR_MODELS = 20


def read_restraints(
    *sources: Source,
    sequence: Source | None = None,
    offset: int = AUTOMATIC,
    components: FilePath | Sequence[FilePath] = (),
    links: str | Sequence[str] = (),
    copies: int = 1,
    symmetry: str | None = None,
    model: int = 1,
    chains: str | Sequence[str] | None = None,
    atoms: str = "all",
    ligands: bool = False,
    water: bool = False,
    cutoff: float | None = None,
    keep: float = 0.5,
    noise: float = 0.1,
    seed: int = 0,
) -> Restraints:
    """Read restraint files or a table, or simulate bounds from a structure. See `fold`."""
    choice = choice_of(model, chains, ligands, water, components)
    reading = Reading(choice, sequence, offset, flattened([links]), copies, symmetry)
    simulation = Simulation(atoms, cutoff, keep, noise, seeds_from(seed)[0])
    return restraints_from(flattened(sources), reading, simulation)[0]


def fold(
    *sources: Source,
    method: str = "sqredm",
    models: int | None = None,
    seed: int = 0,
    reference: Source | None = None,
    chemistry: bool = True,
    refine: bool = True,
    rdcs: bool = True,
    sequence: Source | None = None,
    offset: int = AUTOMATIC,
    components: FilePath | Sequence[FilePath] = (),
    links: str | Sequence[str] = (),
    copies: int = 1,
    symmetry: str | None = None,
    model: int = 1,
    chains: str | Sequence[str] | None = None,
    atoms: str = "all",
    ligands: bool = False,
    water: bool = False,
    cutoff: float | None = None,
    keep: float = 0.5,
    noise: float = 0.1,
    output: FilePath | None = None,
    time_limit: float = 600.0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Ensemble:
    """Calculate models from restraints, or from bounds simulated from a structure.

    Args:
        sources: Restraint files, a table or `Restraints`; or one structure: a file, a PDB id, or
            a gemmi or Bio.PDB object.
        method: "sqredm"; "preeedm" to find and list false restraints; "fits" for a shell.
        models: How many; by default 20 from NMR restraints or contacts, else 1.
        reference: A structure to compare with. It plays no part in the calculation.
        chemistry: Use ideal residues as well as the bounds.
        refine: If false, dense bounds give the solver's own result.
        sequence: FASTA, a .seq file, or a structure, for restraints that hold none.
        rdcs: Use RDCs in the calculation. Their Q is reported either way.
        offset: Added to the restraints' residue numbers. Unless given, a clear shift is applied.
        components: Definitions of residues and ligands: CIF, CYANA .lib, .smi, or "NAME=SMILES".
        links: Further bonds, such as "5:SG-20:SG" or "A:1:N-A:12:C".
        copies, symmetry: Build an oligomer from one sequence; keep it symmetric, as in "C2".
        model, chains, atoms, ligands, water: What to take from a structure.
        cutoff, keep, noise: Bounds are simulated on the share `keep` of the pairs nearer than
            `cutoff` (6 Å for whole residues), with this relative noise.
        output: Write the models here. A format that cannot hold them is refused before the work.
        time_limit: Seconds after which annealing adds no attempts beyond `models`.
        workers: Threads to use; the result does not depend on it.
        progress: Called with a stage's name and the share of the work that is done.
    """
    began, (simulating, solving) = time.perf_counter(), seeds_from(seed)
    require_choice("method", method, _METHODS)
    require_count("models", 1 if models is None else models, 1, _limits.MODELS)
    require_range("time_limit", time_limit, 0)
    progress("Reading", 0.0)
    choice, given = choice_of(model, chains, ligands, water, components), flattened(sources)
    reading = Reading(choice, sequence, offset, flattened([links]), copies, symmetry)
    restraints, known = restraints_from(
        given, reading, Simulation(atoms, cutoff, keep, noise, simulating)
    )
    if reference is not None:
        known = reference_for(restraints.molecule, reference, choice)
    check_model_output(output, restraints.molecule, [*given, sequence, reference])
    if restraints.kind != "bounds" and not chemistry:
        raise InputError(
            f"{restraints.files[0]}: such restraints are too few to fold without chemistry. Drop"
            " --no-chemistry."
        )
    if restraints.kind != "bounds" and not refine:
        raise InputError(
            f"{restraints.files[0]}: such restraints are too few for the solver alone, and need"
            " annealing. Drop --no-refine."
        )
    with using_threads(workers):
        if restraints.kind == "bounds":
            outcome = fold_bounds(
                restraints, method, models or 1, solving, chemistry, refine, progress
            )
            if time.perf_counter() - began > time_limit:
                note = (
                    "The time limit was passed: it bounds annealing only, which dense bounds do not"
                    " need."
                )
                outcome = replace(outcome, notes=(*outcome.notes, note))
        else:
            deadline = time.monotonic() + time_limit
            protocol = Protocol(method, models or _NMR_MODELS, rdcs, deadline, progress)
            outcome = fold_nmr(restraints, protocol, solving)
    options = {
        "method": method,
        "models": len(outcome.models),
        "seed": seed,
        "chemistry": chemistry,
        "refine": refine,
        "offset": int(offset),
        "rdcs": rdcs,
        "links": tuple(reading.links),
        "copies": copies,
        "symmetry": symmetry,
        "model": model,
        "chains": choice.chains and tuple(choice.chains),
        "atoms": atoms,
        "ligands": ligands,
        "water": water,
        "cutoff": cutoff,
        "keep": keep,
        "noise": noise,
        "time_limit": time_limit,
    }
    ensemble = replace(
        ensemble_of(outcome, restraints, known, options), seconds=time.perf_counter() - began
    )
    if output is not None:
        ensemble.write(output)
    return ensemble


def check(
    model: Source,
    *restraints: FilePath | Sequence[FilePath],
    reference: Source | None = None,
    offset: int = AUTOMATIC,
    components: FilePath | Sequence[FilePath] = (),
) -> Ensemble:
    """Judge anyone's models: their geometry, and how they meet restraints and a reference.

    `model` is a structure, an `Ensemble` or a saved run; the last two bring their own restraints.
    """
    choice = choice_of(ligands=True, components=components)
    if isinstance(model, Ensemble):
        ensemble = model
    elif isinstance(model, str | os.PathLike) and is_run(model):
        ensemble = load(model)
    else:
        known = model_from(model, choice)
        stack = known.coordinates
        stack = stack if len(stack) == 1 else superposed_on_core(known.molecule, stack)
        ensemble = Ensemble(
            molecule=known.molecule, coordinates=stack, source=known.source, notes=known.notes
        )
    molecule = ensemble.molecule
    if inputs := [Input(path) for path in flattened(restraints)]:
        matched, swapped = with_names_swapped(
            matched_to(molecule, inputs, offset), ensemble.coordinates
        )
        models, exchanged = swapped_to_fit(matched, ensemble.coordinates)
        if swapped := swapped + [pair for pair in exchanged if pair not in swapped]:
            pairs = listing(name_of_pair(molecule, pair) for pair in swapped)
            note = (
                f"Models fit {plural(len(swapped), 'prochiral pair')} only with the names"
                f" swapped, and were judged so: {pairs}."
            )
            matched = replace(matched, notes=(*matched.notes, note))
        ensemble = replace(
            ensemble,
            restraints=matched,
            coordinates=models,
            outliers=ensemble.outliers[:0],
            dihedral_outliers=ensemble.outliers[:0],
            notes=ensemble.notes + matched.notes,
        )
    if reference is not None:
        ensemble = replace(
            ensemble,
            comparison=comparison.compare(
                molecule, ensemble.coordinates, Input(reference).structure(choice)
            ),
        )
    return ensemble


def compare(
    model: Source, reference: Source, *, atoms: str = "all", mirror: bool = False
) -> Comparison:
    """The RMSD of models from a reference. Residues pair by number, or else by sequence."""
    ours, theirs = (
        Input(source).structure(choice_of(ligands=True)) for source in (model, reference)
    )
    ours = ours.narrowed(atoms)
    return comparison.compare(ours.molecule, ours.coordinates, theirs, mirror)
