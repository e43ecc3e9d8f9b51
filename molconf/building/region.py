"""Anneal some atoms among their fixed surroundings."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from molconf.annealing.sampling import Sampler
from molconf.annealing.schedules import Stage
from molconf.annealing.trials import Trial, run_tasks
from molconf.chemistry.molecule import part_of
from molconf.experiment.held import FIXED, FREE, Held
from molconf.experiment.parts import restraints_within
from molconf.experiment.restraints import Restraints, atom_pairs_of, owners_of
from molconf.numerics.arrays import Flags, Floats
from molconf.numerics.lanes import LANES

_SURROUNDINGS = 6.0  # Å; a residue with an atom so near to a moving one takes part


class Region:
    """The moving atoms, and the residues that they can touch or are restrained to.

    Args:
        restraints: On the whole molecule.
        xyz: Its coordinates (atoms, 3). Atoms that are NaN and do not move take no part.
        moving: For each atom, whether it moves.
        visited: Points (points, 3) near which the moving atoms may come.
    """

    def __init__(self, restraints: Restraints, xyz: Floats, moving: Flags, visited: Floats) -> None:
        molecule = restraints.molecule
        is_known = np.isfinite(xyz[:, 0])
        near = moving.copy()
        gaps = KDTree(visited).query(xyz[is_known], distance_upper_bound=_SURROUNDINGS)[0]
        near[is_known] |= np.isfinite(gaps)
        owners = owners_of(restraints)
        pairs = atom_pairs_of(restraints)
        near[pairs[np.isin(owners, owners[moving[pairs].any(1)])]] = True
        chosen = np.isin(molecule.residue_index, molecule.residue_index[near]) & (is_known | moving)
        self._moving = moving[chosen]
        self._xyz = np.pad(np.nan_to_num(xyz[chosen]), [(0, 0), (0, 1)])
        # Coordinates near the origin keep their precision in the annealer's single floats.
        self._centre = visited.mean(0)
        self._xyz[:, :3] -= self._centre
        within = restraints_within(restraints, chosen, part_of(molecule, chosen))
        held = Held(self._xyz[:, :3], np.where(self._moving, FREE, FIXED))
        held_within = held if held.atoms.any() else None
        self._sampler = Sampler(replace(within, held=held_within), restraints.kind == "contacts")

    def anneal(
        self,
        starts: Sequence[Floats] | Floats,
        stages: Sequence[Stage],
        seeds: np.random.SeedSequence,
    ) -> list[Trial]:
        """Anneal from each start, and return the trials in the same order.

        A start and a trial both hold only the moving atoms, as (moving atoms, 3) in Å.
        """
        tasks = [
            partial(self._batch, starts[k : k + LANES], stages)
            for k in range(0, len(starts), LANES)
        ]
        return [trial for batch in run_tasks(tasks, seeds) for trial in batch][: len(starts)]

    def _batch(
        self, starts: Sequence[Floats] | Floats, stages: Sequence[Stage], rng: np.random.Generator
    ) -> list[Trial]:
        whole = np.repeat(self._xyz[None], len(starts), axis=0)
        whole[:, self._moving, :3] = starts - self._centre
        trials = self._sampler.reheat([Trial(xyz, 0.0, 0.0) for xyz in whole], stages)(rng)
        return [trial._replace(xyz=trial.xyz[self._moving, :3] + self._centre) for trial in trials]
