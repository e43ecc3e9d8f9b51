"""Noisy bounds from known coordinates, by the protocol of the SQREDM and PREEEDM papers."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import cKDTree

from molconf import _limits
from molconf._codes import Note
from molconf._errors import InputError, listing, require_range
from molconf.chemistry.molecule import heavy_atoms, polymer_kinds, residues_of
from molconf.chemistry.structure import Structure
from molconf.edm.problem import Problem
from molconf.experiment.experiment import Account, experiment_of
from molconf.experiment.restraints import Restraints, restraints_from_problem
from molconf.numerics.arrays import Floats, Indices, pair_lengths
from molconf.numerics.graph import scipy_graph

_SHORTEST = 1.0  # Å; no lower bound is below this, unless the pair is
_FALSE_BEYOND = 2.0  # cutoffs; a false pair that lay nearer could pass for noise
_BACKBONE_ATOMS = 4.5  # for each residue; a structure with more has side chains


@dataclass(frozen=True)
class Simulation:
    """How to make restraints from a structure. See `molconf.fold`."""

    kind: str
    atoms: str
    cutoff: float | None
    keep: float
    noise: float
    false_pairs: float
    seed: np.random.SeedSequence


def false_pairs(points: Floats, count: float, cutoff: float, rng: np.random.Generator) -> Indices:
    """Return about `count` random pairs of `points` that lie far beyond the cutoff."""
    if not count:
        return np.zeros((0, 2), np.int64)
    drawn = np.unique(np.sort(rng.integers(len(points), size=(20 * round(count) + 20, 2))), axis=0)
    far = drawn[pair_lengths(points, *drawn.T) > _FALSE_BEYOND * cutoff]
    return rng.permutation(far)[: round(count)]


def default_cutoff(structure: Structure) -> float:
    """Return the papers' 6 Å, or more for a backbone or a trace, which has few pairs so near."""
    polymer = structure.molecule.residue_index[polymer_kinds(structure.molecule) != "other"]
    atoms_a_residue = len(polymer) / len(np.unique(polymer)) if len(polymer) else np.inf
    return 6.0 if atoms_a_residue > _BACKBONE_ATOMS else 8.0 if atoms_a_residue > 2 else 12.0


def simulate_bounds(structure: Structure, simulation: Simulation) -> tuple[Restraints, Structure]:
    """Simulate bounds from the first model, and return them with the atoms that they reach.

    Of the pairs within the cutoff, the share `keep` is kept, each with relative `noise`.
    """
    cutoff = default_cutoff(structure) if simulation.cutoff is None else simulation.cutoff
    keep = simulation.keep
    noise = simulation.noise
    rng = np.random.default_rng(simulation.seed)
    require_range("cutoff", cutoff, 0.1, 1000)
    require_range("keep", keep, 0, 1)
    require_range("noise", noise, 0, 10)
    structure, pairs = _connected(structure, cutoff)
    xyz = structure.coordinates[0]
    draws = rng.random(len(pairs)) + 1e-9
    tree = minimum_spanning_tree(scipy_graph(pairs, draws, len(xyz)))
    pairs = pairs[(draws < keep) | np.isin(draws, tree.data)]
    lengths = pair_lengths(xyz, *pairs.T)
    false = false_pairs(xyz, simulation.false_pairs * len(pairs), cutoff, rng)
    pairs = np.r_[pairs, false]
    lengths = np.r_[lengths, rng.choice(lengths, len(false))]
    below, above = np.abs(rng.normal(0, noise * np.sqrt(np.pi / 2), (2, len(pairs))))
    lower = np.maximum((1 - below) * lengths, np.minimum(lengths, _SHORTEST))
    problem = Problem(
        pairs, lower=lower, upper=(1 + above) * lengths, size=len(xyz), source=structure.source
    )
    note = Note(
        "simulated",
        f"The restraints were simulated from the coordinates: {keep:.0%} of the pairs under "
        f"{cutoff:g} Å, with {noise:.0%} noise.",
    )
    restraints = restraints_from_problem(
        structure.molecule, problem, simulated=True, notes=(note, *structure.notes)
    )
    return replace(
        experiment_of(restraints),
        inputs=(account_of(structure, distances=len(pairs) - len(false), false_pairs=len(false)),),
    ), structure


def account_of(structure: Structure, **used: int) -> Account:
    """Return what became of a structure's atoms. `used` are further counts."""
    models, atoms = structure.coordinates.shape[:2]
    used = {kind: count for kind, count in used.items() if count}
    used |= {"atoms": models * atoms, "models": models}
    return Account(structure.source, "structure", used, dict(structure.skipped.items()))


def _near_pairs(xyz: Floats, cutoff: float, source: str) -> Indices:
    tree = cKDTree(xyz)
    stride = len(xyz) // 500 + 1
    expected = (
        int(tree.query_ball_point(xyz[::stride], cutoff, return_length=True).sum()) * stride // 2
    )
    _limits.require_at_most(
        expected, _limits.PAIRS, f"{source}: pairs within the cutoff", "Lower --cutoff."
    )
    pairs = tree.query_pairs(cutoff, output_type="ndarray")
    return pairs[np.lexsort(pairs.T[::-1])]


def _connected(structure: Structure, cutoff: float) -> tuple[Structure, Indices]:
    """Leave out stray ions and waters; refuse if anything larger lies out of reach."""
    molecule = structure.molecule
    xyz = structure.coordinates[0]
    if len(xyz) < 2 or not np.ptp(xyz, axis=0).any():
        raise InputError(
            f"{structure.source}: there are no two atoms at different places, so no distance to"
            " simulate. Select more atoms."
        )
    pairs = _near_pairs(xyz, cutoff, structure.source)
    count, parts = connected_components(
        scipy_graph(pairs, np.ones(len(pairs)), len(xyz)), directed=False
    )
    if count == 1:
        return structure, pairs
    sizes = np.bincount(parts)
    residue = molecule.residue_index
    small = (np.bincount(residue, heavy_atoms(molecule))[residue] <= 1) & (
        polymer_kinds(molecule) == "other"
    )
    stray = parts != sizes.argmax()
    if small[stray].all() and sizes.max() > 1:
        names = listing(residues_of(molecule)[k] for k in np.unique(residue[stray]))
        note = Note(
            "atoms_left_out", f"Left out, as nothing lies within {cutoff:g} Å of them: {names}."
        )
        return _connected(structure.take(~stray, note), cutoff)
    described = [
        f"{residues_of(molecule)[inside[0]]} to {residues_of(molecule)[inside[-1]]}"
        f" ({len(inside):,} atoms)"
        for inside in (residue[parts == part] for part in np.argsort(-sizes, kind="stable")[:5])
    ]
    raise InputError(
        f"{structure.source}: the atoms fall into {count} parts with no pair under {cutoff:g} Å"
        f" between them: {'; '.join(described)}. Raise --cutoff, or choose one part with --chains."
    )
