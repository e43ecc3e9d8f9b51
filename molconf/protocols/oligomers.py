"""Find how identical subunits meet, when the restraints do not say which contacts cross over.

One chain that meets every contact by itself is the oligomer rolled up about its axis. So the
search unrolls such a chain about random axes, and then swaps stretches between the subunits.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import compress

import numpy as np
from scipy.spatial.transform import Rotation

from molconf.annealing.embedding import Embedder
from molconf.annealing.sampling import Sampler
from molconf.annealing.schedules import SEARCHING
from molconf.annealing.trials import Trial, by_energy, lowest_basin
from molconf.edm.solvers.sqredm import sqredm
from molconf.edm.superposition import rmsd
from molconf.experiment.copies import crossing_pairs, subunit_turn, subunits_of
from molconf.experiment.restraints import Restraints, atom_pairs_of, owners_of
from molconf.numerics.lanes import LANES
from molconf.protocols.stages import Run
from molconf.validation.core import restrained_trace

_ENOUGH_KNOWN = 10  # restraints that are known to cross over place the subunits by themselves
_UNROLLED_BATCHES = 4
_MOST_ROUNDS = 8
_PATIENCE = 3
_PARENTS = 4
_ONE_FOLD = 4.0  # Å
_NEAR_AXIS = 6.0  # Å; a swap is likelier where twins lie about so near


def has_open_interface(restraints: Restraints) -> bool:
    """Return whether identical subunits have too few restraints that are known to join them."""
    if not (subunits := subunits_of(restraints.molecule)):
        return False
    crossing = np.bincount(owners_of(restraints), crossing_pairs(restraints))
    certain = crossing == np.diff(restraints.starts)
    return bool(crossing[~certain].any() and certain.sum() < _ENOUGH_KNOWN * len(subunits[0]))


class _Moves:
    def __init__(self, restraints: Restraints, rng: np.random.Generator) -> None:
        molecule = restraints.molecule
        places = subunits_of(restraints.molecule)[0]
        self._restraints = restraints
        self._rng = rng
        turn = subunit_turn(molecule, len(places))
        self._twins = [np.flatnonzero(np.isin(molecule.residue_index, places[0]) & (turn >= 0))]
        for _ in places[1:]:
            self._twins.append(turn[self._twins[-1]])
        # For each atom of the first subunit, the place of its residue; and an atom of each residue.
        _, self._leaders, self._residue = np.unique(
            molecule.residue_index[self._twins[0]], True, True
        )

    def unrolled(self, parent: Trial) -> Trial:
        """Return a start in which a rolled-up subunit is opened into an oligomer.

        The axis passes near a violated restraint, since rolling up strains the chain there.
        """
        restraints = self._restraints
        rng = self._rng
        order = len(self._twins)
        xyz = parent.xyz[: len(restraints.molecule)].copy()
        ends = atom_pairs_of(restraints)[restraints.starts[:-1]]
        within = np.isin(ends, self._twins[0]).all(1)
        odds = (restraints.violations(xyz[:, :3]) + 0.003) * within + 1e-9
        centre = xyz[rng.choice(ends, p=odds / odds.sum()), :3].mean(0) + rng.normal(0, 2, 3)
        turn = Rotation.from_quat(rng.normal(size=4))
        x, y, height = turn.apply(xyz[self._twins[0], :3] - centre).T
        plane = x + 1j * y
        along = np.unwrap(np.angle(plane[self._leaders]))[self._residue]
        angles = along + np.angle(plane * np.exp(-1j * along))
        for k, atoms in enumerate(self._twins):
            spread = np.abs(plane) * order**0.4 * np.exp(1j * (angles + 2 * np.pi * k) / order)
            xyz[atoms] = np.c_[spread.real, spread.imag, height, rng.normal(0, 0.1, len(atoms))]
        return parent._replace(xyz=xyz)

    def swapped(self, parent: Trial) -> Trial:
        """Return a start in which a stretch of residues, or one end,
        changes places with its twin.
        """
        rng = self._rng
        xyz = parent.xyz.copy()
        step = self._rng.integers(1, len(self._twins))
        apart = np.linalg.norm(xyz[self._twins[0]] - xyz[self._twins[step]], axis=1)[self._leaders]
        odds = np.exp((apart.min() - apart) / _NEAR_AXIS) + 0.05
        cuts = rng.choice(len(odds), rng.integers(1, 3), p=odds / odds.sum())
        moved = (self._residue[:, None] >= cuts).sum(1) == 1
        for atoms, others in zip(self._twins, np.roll(self._twins, step, axis=0)):
            xyz[atoms[moved]] = parent.xyz[others[moved]]
        return parent._replace(xyz=xyz)


def distinct_folds(restraints: Restraints, trials: Sequence[Trial]) -> Iterator[list[Trial]]:
    """Trials that are sorted by energy, in groups that lie near their first."""
    atoms = restrained_trace(restraints)
    while trials:
        near = [rmsd(one.xyz[atoms, :3], trials[0].xyz[atoms, :3]) < _ONE_FOLD for one in trials]
        yield list(compress(trials, near))
        trials = [one for one, taken in zip(trials, near) if not taken]


def find_interface(sampler: Sampler, trials: list[Trial], run: Run) -> tuple[list[Trial], bool]:
    """Search for how the subunits meet. Return the trials, best first, and whether it settled."""
    moves = _Moves(sampler.restraints, run.generator())

    def tried(move: Callable[[Trial], Trial], parents: list[Trial], batches: int) -> list[Trial]:
        starts = ([move(parents[k % len(parents)]) for k in range(LANES)] for _ in range(batches))
        return run.anneal(*[sampler.reheat(batch_starts, SEARCHING) for batch_starts in starts])

    lone = sampler.from_scratch(Embedder(sampler.restraints, sqredm, apart=True), SEARCHING)
    rolled_up = run.anneal(lone, lone)[:_PARENTS]
    done = by_energy(trials, tried(moves.unrolled, rolled_up, _UNROLLED_BATCHES))
    idle = 0
    for number in range(_MOST_ROUNDS):
        if idle == _PATIENCE or run.must_stop("the search for the interface"):
            break
        run.progress("Searching for the interface", 0.2 + 0.03 * number)
        before = done[0]
        done = by_energy(done, tried(moves.swapped, done[:_PARENTS], 2))
        basin = lowest_basin(done, sampler.restraints.molecule)
        idle = 0 if before.energy > basin[-1].energy else idle + 1
    return done, idle == _PATIENCE
