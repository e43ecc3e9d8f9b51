"""Fold from dense bounds on pairs of atoms, such as those simulated from a structure."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from molconf._codes import Note
from molconf._errors import InputError
from molconf.annealing.energy.physics.bonds import covalent_springs
from molconf.chemistry.links import with_links_from_bounds, with_links_from_shape
from molconf.chemistry.molecule import Molecule, links_of
from molconf.chemistry.topology import topology_of
from molconf.edm.problem import Problem, unit_of
from molconf.edm.refinement.minimisation import minimise_springs
from molconf.edm.refinement.weights import springs_of
from molconf.edm.result import Result, solver_figures
from molconf.edm.search.pipeline import embed
from molconf.edm.superposition import superpose
from molconf.experiment.held import Held
from molconf.experiment.restraints import Restraints, as_problem
from molconf.numerics.arrays import Floats, Indices, widen
from molconf.numerics.threads import in_parallel, silent
from molconf.protocols.hand import hand_of, turn_mirrored_parts
from molconf.protocols.outcome import Outcome
from molconf.protocols.polish import Polisher
from molconf.protocols.stages import Run, run_stages
from molconf.validation.reliability import reliability_of_bounds

_COVALENT_SLACK = 0.03  # of the length, either way
_RIGID_SLACK = 0.002


@dataclass(frozen=True, eq=False)
class _Model:
    """One model's work so far. `result.problem` holds the measured bounds alone."""

    molecule: Molecule
    result: Result
    rng: np.random.Generator
    energy: float
    held: Held | None


def fold_bounds(restraints: Restraints, run: Run) -> Outcome:
    """Solve each model alone, then estimate the error of the best."""
    if run.method == "fits" and (not run.refine or run.penalty is not None):
        flag = "--penalty" if run.refine else "--no-refine"
        raise InputError(f"{flag} is for sqredm and preeedm. Drop it, or change --method.")
    molecule = restraints.molecule
    measured = as_problem(restraints)
    used = np.flatnonzero(measured.weight)
    measured = measured.select(used) if len(used) < len(measured.pairs) else measured
    if run.chemistry:
        molecule = with_links_from_bounds(molecule, measured)
    held = restraints.held
    each = run if run.models == 1 else replace(run, progress=silent)

    def build(seed: np.random.SeedSequence) -> _Model:
        solved = _solve(molecule, measured, held, each, np.random.default_rng(seed))
        return run_stages((_choose_hand, _apply_chemistry), solved, each)

    built = []
    for model in in_parallel(build, run.seeds.spawn(run.models)):
        built.append(model)
        run.progress(f"Model {len(built)} of {run.models}", len(built) / run.models)
    built.sort(key=lambda model: model.energy)
    best = built[0].result
    models = np.array([model.result.coordinates for model in built])
    again = in_parallel(
        lambda seeds: _resampled(built[0], run.chemistry, np.random.default_rng(seeds)),
        run.seeds.spawn(2),
    )
    restraints = replace(restraints, molecule=built[0].molecule)
    reliability = reliability_of_bounds(
        restraints, models, np.array(list(again)), best.alternatives, run.core
    )
    # Each fit lands on the middles of the bounds, so all but the best are drawn from within them.
    drawn = in_parallel(
        lambda task: _drawn(task[0], run.chemistry, np.random.default_rng(task[1])),
        zip(built[1:] if run.refine and run.method != "fits" else (), run.seeds.spawn(run.models)),
    )
    for k, xyz in enumerate(drawn, 1):
        models[k] = xyz
    return Outcome(
        restraints=restraints,
        models=models,
        energies=np.array([model.energy for model in built]),
        history=best.history,
        attempts=run.models,
        result=best,
        notes=best.notes,
        outliers=used[best.outliers],
        expected_error=reliability.expected_error,
        residue_errors=reliability.residue_errors,
        details={"solver": solver_figures(best)},
    )


def _solve(
    molecule: Molecule, measured: Problem, held: Held | None, run: Run, rng: np.random.Generator
) -> _Model:
    """Make a start, solve and refine, on the bounds, the covalent distances and what is held."""
    problem = measured
    if run.chemistry:
        covalent = covalent_springs(topology_of(molecule), 1.0, 1.0, 0.0)
        pairs = np.c_[covalent["first"], covalent["second"]]
        problem = _with_implied(problem, pairs, covalent["target"], _COVALENT_SLACK)
    if held is not None:
        anchor = held.members[0]
        pairs, lengths = held.shape_pairs()
        in_part = ~np.isin(pairs[:, 0], anchor)
        problem = _with_implied(problem, pairs[in_part], lengths[in_part], _RIGID_SLACK)
        problem = problem.replace(anchors=dict(zip(anchor.tolist(), held.coordinates[anchor])))
    settings: dict[str, Any] = {} if run.refine else {"refine": False}
    if run.penalty is not None:
        settings["penalty"] = run.penalty
    result = embed(problem, method=run.method, seed=rng, progress=run.progress, **settings)
    outliers = result.outliers[result.outliers < len(measured.pairs)]
    result = replace(result, problem=measured, outliers=outliers)
    return _Model(molecule, result, rng, result.objective, held)


def _resampled(model: _Model, chemistry: bool, rng: np.random.Generator) -> Floats:
    """Return the model settled again under random weights (Rubin's Bayesian bootstrap)."""
    result = model.result
    weight = result.problem.weight * rng.exponential(size=len(result.problem.pairs))
    return _settled(model, chemistry, weight, np.zeros(len(weight)))


def _drawn(model: _Model, chemistry: bool, rng: np.random.Generator) -> Floats:
    """Return the model settled again, on targets that are drawn at random within the bounds."""
    problem = model.result.problem
    is_bounded = np.isfinite(problem.upper) & np.isnan(problem.distance)
    reach = np.where(is_bounded, problem.upper - problem.target, 0.0)
    # A stated distance has no width to draw from, so its weight is drawn instead.
    weight = problem.weight * np.where(is_bounded, 1.0, rng.exponential(size=len(reach)))
    return _settled(model, chemistry, weight, rng.uniform(-reach, reach))


def _settled(model: _Model, chemistry: bool, weight: Floats, shifts: Floats) -> Floats:
    """Return the nearest minimum under other weights, and targets that are moved by `shifts` Å."""
    result = model.result
    weight[result.outliers] = 0.0
    bounds = result.problem.replace(weight=weight).select(weight > 0)
    shifts = shifts[weight > 0]
    fixed = _held_atoms(model)
    if chemistry and len((topology := topology_of(model.molecule)).bonds):
        return Polisher(model.molecule, topology, bounds, fixed).settled(result.coordinates, shifts)
    xyz = widen(result.coordinates / unit_of(bounds))
    springs = springs_of(bounds, slack=0.015, wall=10.0, fitted=xyz)
    springs["target"] += shifts / unit_of(bounds)
    minimise_springs(xyz, springs, 60, 1e-3, fixed)
    return xyz[:, :3] * unit_of(bounds)


def _held_atoms(model: _Model) -> Indices:
    return np.flatnonzero(model.held.atoms if model.held else [])


def _with_implied(problem: Problem, pairs: Indices, lengths: Floats, slack: float) -> Problem:
    """Add pairs that were not measured, each within a share `slack` of its length."""
    usual = problem.weight[problem.weight > 0].mean()
    implied = np.zeros(len(problem.pairs), bool) if problem.implied is None else problem.implied
    return problem.replace(
        pairs=np.r_[problem.pairs, pairs],
        distance=np.r_[problem.distance, np.full(len(lengths), np.nan)],
        lower=np.r_[problem.lower, lengths * (1 - slack)],
        upper=np.r_[problem.upper, lengths * (1 + slack)],
        weight=np.r_[problem.weight, np.full(len(lengths), usual)],
        lines=None if problem.lines is None else np.pad(problem.lines, (0, len(lengths))),
        implied=np.r_[implied, np.ones(len(lengths), bool)],
    )


def _choose_hand(model: _Model, run: Run) -> _Model:
    result = model.result
    hand, clear = hand_of(model.molecule, topology_of(model.molecule), result.coordinates)
    if model.held:  # anchors settle the hand, unless they lie in one plane
        exact = model.held.imposed_on(result.coordinates * (hand if clear else 1.0))
        return replace(model, result=replace(result, coordinates=exact))
    doubt = Note(
        "hand_open",
        "No chiral centre or helix shows the hand clearly, so this may be the mirror image.",
    )
    final = result.coordinates * hand
    start, unrefined = (
        None if xyz is None else superpose(xyz, final, mirror=True)
        for xyz in (result.start, result.unrefined)
    )
    result = replace(
        result,
        coordinates=final,
        start=start,
        unrefined=unrefined,
        centre=None if result.centre is None else result.centre * hand,
        alternatives=tuple(
            replace(other, positions=other.positions * hand) for other in result.alternatives
        ),
        notes=result.notes + (() if clear else (doubt,)),
    )
    return replace(model, result=result)


def _apply_chemistry(model: _Model, run: Run) -> _Model:
    result = model.result
    molecule = model.molecule
    topology = topology_of(model.molecule)
    if not (run.refine and run.chemistry and len(topology.bonds)):
        return model
    run.progress("Applying chemistry", 0.9)
    true_pairs = np.ones(len(result.problem.pairs), bool)
    true_pairs[result.outliers] = False
    bounds = result.problem.select(true_pairs)
    xyz = result.coordinates.copy()
    linked = with_links_from_shape(molecule, xyz)
    if linked.cis or len(links_of(linked)) > len(links_of(molecule)):
        topology = topology_of(linked)
    turn_mirrored_parts(topology, np.r_[bounds.pairs, topology.bonds], xyz)
    if model.held:
        xyz[model.held.atoms] = result.coordinates[model.held.atoms]
    xyz, energy = Polisher(linked, topology, bounds, _held_atoms(model)).polish(xyz, model.rng)
    # Chirality settles the flips that distances leave open.
    chiral = np.isin(np.arange(len(xyz)), topology.centres[topology.stereo, 0])
    open_still = tuple(
        a for a in result.alternatives if a.motion != "flip" or not chiral[a.points].any()
    )
    result = replace(result, coordinates=np.ascontiguousarray(xyz), alternatives=open_still)
    return replace(model, molecule=linked, result=result, energy=energy)
