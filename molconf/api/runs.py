"""What `fold` and `assign` do before and after their calculation."""

import time
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

from molconf._codes import Note, code_of
from molconf._errors import InputError, listing, require_count
from molconf.api.ensemble import Ensemble
from molconf.api.options import Assembly, Calculating
from molconf.chemistry.molecule import Molecule, has_template, is_small_molecule, residues_of
from molconf.chemistry.selection import Selection
from molconf.chemistry.structure import Structure
from molconf.edm.superposition import carry, rmsd
from molconf.experiment.experiment import sources_of
from molconf.experiment.holding import KnownPart, holding
from molconf.experiment.placing import place_models
from molconf.experiment.restraints import AnyRestraints, Restraints
from molconf.experiment.start import StartModel
from molconf.io.deposition import DEPOSITED, require_depositable
from molconf.io.gathering import Reading
from molconf.io.inputs import Input, Source, choice_of, flattened
from molconf.io.outputs.plan import current_plan, make_folder, require_writable_folder
from molconf.io.outputs.rescue import rescuing
from molconf.io.structures.writing import check_model_path, require_ascii_names
from molconf.io.text.files import FilePath, suffix_of
from molconf.protocols.outcome import Outcome
from molconf.protocols.stages import Run
from molconf.validation import comparison
from molconf.validation.core import superposed_on_core
from molconf.validation.findings import doubts_about
from molconf.validation.reliability import doubts_on_hand

_MOST_STARTS = 8  # models of a start
_OF_STRUCTURES = ("model", "chains", "ligands", "water", "components")


def seeds_from(seed: int) -> list[np.random.SeedSequence]:
    """Return one stream to simulate with and one to solve with, so that neither knows the other."""
    require_count("seed", seed, 0)
    return np.random.SeedSequence(seed).spawn(2)


def reading_of(options: Assembly) -> Reading:
    """Return how to read the inputs.

    Options for structures that the call lacks keep their defaults.
    """
    passed: Mapping[str, Any] = options
    choice = choice_of(**{name: passed[name] for name in _OF_STRUCTURES if name in passed})
    links = flattened([options["links"]])
    return Reading(
        choice,
        options["sequence"],
        options["offset"],
        links,
        options["copies"],
        options["symmetry"],
        None if options["linker"] is None else str(options["linker"]),
        [*_sources_of(passed.get("fix")), *_sources_of(passed.get("rigid"))],
    )


def run_of(options: Calculating, method: str, models: int, molecule: Molecule) -> Run:
    """Return the settings of a calculation that begins now."""
    deadline = time.monotonic() + options["time_limit"]
    seeds = seeds_from(options["seed"])[1]
    start = start_for(molecule, options)
    run = Run(method, models, seeds, options["progress"], deadline, options["rdcs"], start=start)
    if options["select"] is None:
        return run
    return replace(run, core=Selection.parse(options["select"]).atoms_of(molecule, "the molecule"))


def start_for(molecule: Molecule, options: Calculating) -> StartModel | None:
    """Return the model to begin from, on the molecule's own atoms."""
    if options["start"] is None:
        if options["plddt"] is not None:
            raise InputError("--plddt and --no-plddt describe a start model. Add --start.")
        return None
    passed: Mapping[str, Any] = options
    model = Input(options["start"]).structure(choice_of(components=passed["components"]))
    models = model.coordinates[:_MOST_STARTS]
    stated = model.has_plddt if options["plddt"] is None else options["plddt"]
    placed = place_models(molecule, model.molecule, models, model.b_factors, model.source, stated)
    notes = []
    if options["plddt"] is None and model.b_factors is not None and np.ptp(model.b_factors):
        ground = "values" if stated is None else "header"
        taken = "as pLDDT; --no-plddt" if placed.has_plddt else "as no pLDDT; --plddt"
        text = f"{model.source}: by its {ground}, the B column was taken {taken} overrules that."
        notes.append(Note("plddt_guessed", text))
    return StartModel(model.source, placed.coordinates, placed.trust, placed.identity, tuple(notes))


def with_parts(restraints: AnyRestraints, options: Calculating) -> AnyRestraints:
    """Return restraints that hold the models of `fix` and `rigid`, and obey `helix_bias`."""
    if restraints.helix_bias != options["helix_bias"]:
        restraints = replace(restraints, helix_bias=options["helix_bias"])
    passed: Mapping[str, Any] = options
    parts = []
    for name in ("fix", "rigid"):
        for source in _sources_of(passed[name]):
            choice = choice_of(1, ligands=True, components=passed["components"])
            model = Input(source).structure(choice)
            parts.append(
                KnownPart(model.molecule, model.coordinates[0], model.source, name == "fix")
            )
    return holding(restraints, parts) if parts else restraints


def _sources_of(option: Any) -> list[Source]:
    return [] if option is None else flattened([option])


def finish(
    outcome: Outcome,
    known: Structure | None,
    record: dict[str, Any],
    began: float,
    options: Calculating,
    start: StartModel | None,
) -> Ensemble:
    """Compare the models with what is known, and write them if that was asked for."""
    record = record | {"models": len(outcome.models), "links": tuple(flattened([record["links"]]))}
    if isinstance(record.get("chains"), str):
        record["chains"] = tuple(name.strip() for name in record["chains"].split(","))
    ensemble = _in_known_frame(_ensemble_of(outcome, known, record), known, start)
    ensemble = replace(ensemble, seconds=time.perf_counter() - began)
    with rescuing_run(ensemble):
        if options["output"] is not None:
            ensemble.write(options["output"])
        if options["deposit"] is not None:
            deposition = ensemble.deposit(options["deposit"])
            ensemble = replace(ensemble, details={**ensemble.details, "deposition": deposition})
    return ensemble


def judge_and_write(ensemble: Ensemble, began: float, output: FilePath | None) -> Ensemble:
    """End `complete` or `dock`: record the time and the verdict, and write any `output`."""
    ensemble = replace(
        ensemble, seconds=time.perf_counter() - began, converged=not doubts_about(ensemble)
    )
    if output is not None:
        with rescuing_run(ensemble):
            ensemble.write(output)
    return ensemble


def _in_known_frame(
    ensemble: Ensemble, known: Structure | None, start: StartModel | None
) -> Ensemble:
    """Move the models onto the reference, or else onto the start. Held atoms keep their frame."""
    compared = ensemble.comparison
    if ensemble.restraints is not None and ensemble.restraints.held:
        return ensemble
    if known is not None and compared is not None:
        partners = comparison.paired_atoms(ensemble.molecule, known)[1]
        origin, goal = compared.reference, known.coordinates[0, partners]
    elif start is not None:
        trusted = start.trust >= np.median(start.trust[start.trust > 0])
        origin, goal = ensemble.coordinates[0, trusted], start.coordinates[0, trusted]
    else:
        return ensemble
    moved = partial(carry, origin=origin, goal=goal)
    return replace(
        ensemble,
        coordinates=moved(ensemble.coordinates),
        unrefined=None if ensemble.unrefined is None else moved(ensemble.unrefined),
        comparison=compared and replace(compared, reference=moved(compared.reference)),
        alternatives=tuple(replace(a, positions=moved(a.positions)) for a in ensemble.alternatives),
    )


def rescuing_run(ensemble: Ensemble) -> AbstractContextManager[None]:
    """Return a context that saves the run elsewhere if a write fails, and says where."""
    return rescuing(ensemble.save, "run.h5", "molconf.load and molconf check open")


def _ensemble_of(outcome: Outcome, known: Structure | None, options: dict[str, Any]) -> Ensemble:
    restraints = outcome.restraints
    result = outcome.result
    molecule = restraints.molecule
    is_in_frame = len(outcome.models) == 1 or restraints.held is not None
    models = outcome.models if is_in_frame else superposed_on_core(molecule, outcome.models)
    compared = None if known is None else comparison.compare(molecule, models, known)
    details = dict(outcome.details)
    if compared is not None and result is not None and result.start is not None:
        solver = result.coordinates if result.unrefined is None else result.unrefined
        start, unrefined = (
            rmsd(xyz[compared.atoms], compared.reference) for xyz in (result.start, solver)
        )
        compared = replace(compared, unrefined_rmsd=unrefined)
        details["start_rmsd"] = start
    is_small = is_small_molecule(molecule)  # the expected error was calibrated on polymers
    open_hand = doubts_on_hand(restraints, models[0], outcome.notes)
    notes = tuple(one for one in outcome.notes if not (open_hand and code_of(one) == "hand_open"))
    solved = {
        name: getattr(result, name)
        for name in ("unrefined", "loose", "alternatives", "radius")
        if result
    }
    ensemble = Ensemble(
        molecule=molecule,
        coordinates=models,
        source=listing(restraints.files, 3),
        restraints=restraints,
        peaks=outcome.peaks,
        comparison=compared,
        energies=outcome.energies,
        history=outcome.history,
        outliers=outcome.outliers,
        dihedral_outliers=outcome.dihedral_outliers,
        expected_error=None if is_small else outcome.expected_error,
        residue_errors=outcome.residue_errors[: 0 if is_small else None],
        doubts=(*open_hand, *outcome.doubts),
        details=details,
        attempts=outcome.attempts,
        options=options,
        versions=library_versions(),
        notes=restraints.notes
        + (_unknown_residues(molecule) if options.get("chemistry", True) else ())
        + notes,
        **solved,
    )
    return replace(ensemble, converged=not doubts_about(ensemble))


def library_versions() -> dict[str, str]:
    """Return the versions of the packages that a result depends on."""
    return {name: version(name) for name in ("molconf", "numpy", "scipy", "numba", "gemmi")}


def _unknown_residues(molecule: Molecule) -> tuple[str, ...]:
    names = sorted(
        {r.resname for r in residues_of(molecule) if not has_template(r) and len(r.atoms) > 1}
    )
    note = Note(
        "no_template",
        f"No template for {listing(names)}: apart from any backbone, placed by restraints alone."
        " --component supplies one, as CIF, CYANA .lib or SMILES.",
    )
    return (note,) if names else ()


def reference_for(molecule: Molecule, options: Calculating) -> Structure | None:
    """It is read before the work, so that a wrong one is refused at once."""
    if options["reference"] is None:
        return None
    passed: Mapping[str, Any] = options
    choice = choice_of(None, None, True, passed.get("water", False), passed["components"])
    known = Input(options["reference"]).structure(choice)
    comparison.paired_atoms(molecule, known)
    return known


def check_model_output(options: Calculating, restraints: Restraints) -> None:
    """Refuse, before the work, an output that cannot hold the models or would replace an input."""
    plan = current_plan()
    plan.protect(sources_of(restraints))
    if (output := options["output"]) is not None:
        plan.named(output)
        if suffix_of(output) != ".csv":
            check_model_path(output, restraints.molecule)
    if (folder := options["deposit"]) is not None:
        require_depositable(folder, restraints)
        require_ascii_names(folder, restraints.molecule)
        require_writable_folder(make_folder(folder) / DEPOSITED[0])
