"""Distance geometry: a rough four-dimensional fold from covalent distances and upper limits."""

from itertools import pairwise

import numpy as np

from molconf._errors import InputError
from molconf.annealing.energy.physics.bonds import covalent_springs, tethers
from molconf.chemistry.molecule import Molecule, links_of, polymer_kinds, residues_of
from molconf.chemistry.topology import topology_of
from molconf.edm.problem import Problem, parts_of
from molconf.edm.solvers import penalty
from molconf.edm.starts.landmarks import landmark_start
from molconf.edm.starts.order import longest_path
from molconf.experiment.copies import crossing_pairs, first_twins
from molconf.experiment.restraints import (
    Restraints,
    atom_pairs_of,
    limits_of,
    owners_of,
    relative_weights,
)
from molconf.numerics.arrays import Flags, Floats, Indices, pair_keys, records
from molconf.numerics.graph import graph_of
from molconf.numerics.springs import SPRING

# Steps of the published iteration. Upper limits are no distances, so fitting them further gives
# starts that anneal no better.
SOLVER_STEPS = 3
_PATCH = 8  # residues
_WEAK = 0.25  # of the usual weight; few such restraints join a start, as they may be false
_UNTIED = 30.0  # Å; a part that only ambiguous restraints hold starts this far off


class Embedder:
    """Contacts that may lie within or between subunits are guessed at, a patch at a time.

    With `apart` they all start within.
    """

    def __init__(self, restraints: Restraints, method: penalty.Method, apart: bool = False) -> None:
        self._restraints = restraints
        self._method = method
        self._apart = apart
        molecule = restraints.molecule
        topology = topology_of(restraints.molecule)
        residues = first_twins(molecule)[molecule.residue_index[atom_pairs_of(restraints)]]
        starts = restraints.starts[:-1]
        upper = limits_of(restraints)[1]
        one_contact = np.ones(len(starts), bool)
        for side in np.sort(residues).T if len(starts) else ():
            one_contact &= np.minimum.reduceat(side, starts) == np.maximum.reduceat(side, starts)
        self._limited = np.flatnonzero(np.isfinite(upper))
        self._ambiguous = ~one_contact[self._limited]
        self._weak = relative_weights(restraints.distances)[self._limited] < _WEAK
        self._across = crossing_pairs(restraints)
        _, self._patches = np.unique(pair_keys(residues // _PATCH, len(molecule)), False, True)
        fixed = np.r_[covalent_springs(topology, 1.0, 1.0, 1.0), tethers(molecule)]
        gaps = _chain_gaps(molecule)
        self._fixed_pairs = np.r_[np.c_[fixed["first"], fixed["second"]], gaps]
        self._fixed_lengths = np.r_[fixed["target"], np.full(len(gaps), _UNTIED)]
        if restraints.held:
            pairs, lengths = restraints.held.shape_pairs()
            self._fixed_pairs = np.r_[self._fixed_pairs, pairs]
            self._fixed_lengths = np.r_[self._fixed_lengths, lengths]

    def require_one_piece(self) -> None:
        restraints = self._restraints
        molecule = self._restraints.molecule
        limited = np.repeat(np.isfinite(limits_of(restraints)[1]), np.diff(restraints.starts))
        pairs = np.r_[self._fixed_pairs, atom_pairs_of(restraints)[limited]]
        parts = parts_of(Problem(pairs[pairs[:, 0] != pairs[:, 1]], 1.0, size=len(molecule)))
        held = polymer_kinds(molecule) != "other"
        held[atom_pairs_of(restraints)] = True
        if len(apart := np.unique(parts[held])) > 1:
            spans = (molecule.residue_index[parts == part] for part in apart[:5])
            described = "; ".join(
                f"{residues_of(molecule)[span[0]]} to {residues_of(molecule)[span[-1]]}"
                for span in spans
            )
            raise InputError(
                f"{restraints.files[0]}: no bond or upper limit joins these {len(apart)}"
                f" parts: {described}. Restrain them, or give one alone as --sequence."
            )

    def _guessed_across(self, rng: np.random.Generator) -> Flags:
        if self._apart or not self._across.any():
            return np.zeros_like(self._across)
        return (rng.random(self._patches.max() + 1) < rng.uniform(0.05, 0.5))[self._patches]

    def start(self, rng: np.random.Generator) -> Floats:
        """Each call shortens the limits at random and picks among ambiguous pairs anew."""
        restraints = self._restraints
        size = len(self._restraints.molecule)
        draws = rng.random(len(self._across)) + (self._across != self._guessed_across(rng))
        chosen = np.lexsort((draws, owners_of(restraints)))[restraints.starts[self._limited]]
        lengths = limits_of(restraints)[1][self._limited] * rng.uniform(0.8, 1.15, len(chosen))
        if restraints.kind == "contacts":  # a false contact would shorten every path
            is_ranged = limits_of(restraints)[0][self._limited] > 0
            lengths *= np.where((rng.random(len(chosen)) < 0.5) | is_ranged, 1.0, 2.0)
        doubtful = self._ambiguous | (self._weak & (rng.random(len(chosen)) > _WEAK / 2))
        lengths += _UNTIED * doubtful
        pairs = np.r_[self._fixed_pairs, atom_pairs_of(restraints)[chosen]]
        lengths = np.r_[self._fixed_lengths, lengths]
        used = pairs[:, 0] != pairs[:, 1]
        weight = np.r_[np.ones(len(self._fixed_pairs)), np.where(doubtful, 1e-3, 1.0)]
        problem = _joined(Problem(pairs[used], lengths[used], weight=weight[used], size=size))
        first, second = problem.pairs.T
        graph = graph_of(
            records(SPRING, len(first), first=first, second=second, target=problem.target), size
        )
        origin = landmark_start(graph, 4, int(rng.integers(size)))
        solved = penalty.run(self._method, problem, origin, longest_path(graph), SOLVER_STEPS)
        xyz = solved.coordinates
        return xyz + rng.normal(0, 0.3, xyz.shape)


def _joined(problem: Problem) -> Problem:
    """Tie on, from afar, any part that this choice among ambiguous pairs has left out."""
    heads = np.unique(parts_of(problem), return_index=True)[1]
    ties = np.c_[heads[:-1], heads[1:]]
    count = len(heads) - 1
    lengths = np.r_[problem.distance, np.full(count, _UNTIED)]
    weight = np.r_[problem.weight, np.full(count, 1e-3)]
    return Problem(np.r_[problem.pairs, ties], lengths, weight=weight, size=problem.size)


def _chain_gaps(molecule: Molecule) -> Indices:
    """A pair of atoms across each break in a chain."""
    linked = molecule.residue_index[links_of(molecule)].max(1)
    gaps = []
    for place, (before, residue) in enumerate(pairwise(residues_of(molecule)), 1):
        one_polymer = before.chain == residue.chain and before.kind == residue.kind != "other"
        if one_polymer and place not in linked:
            gaps.append((max(before.atoms.values()), min(residue.atoms.values())))
    return np.array(gaps, np.int64).reshape(-1, 2)
