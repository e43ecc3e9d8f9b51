"""Batches of trial structures: from fresh starts, or from the best models so far."""

from collections.abc import Sequence
from itertools import cycle, islice

import numpy as np

from molconf._limits import ANNEALED_ATOMS, require_at_most
from molconf.annealing.dynamics import Annealer
from molconf.annealing.embedding import Embedder
from molconf.annealing.energy.fixing import without_held_terms
from molconf.annealing.energy.forcefield import ForceField, force_field
from molconf.annealing.schedules import CHOOSING_HAND, QUICK_SEARCH, Stage, with_firmer_distances
from molconf.annealing.trials import Task, Trial, by_energy
from molconf.chemistry.molecule import residues_of
from molconf.experiment.alignment import Alignment
from molconf.experiment.restraints import Restraints
from molconf.numerics.arrays import Flags, Floats
from molconf.numerics.lanes import LANES, empty_batch

_PLENTY_PER_RESIDUE = 14.0  # distance restraints; fewer make the data sparse
_MOST_SPARSENESS = 4.5  # the largest factor by which they count as too few


def sparseness(restraints: Restraints) -> float:
    """Return by what factor the NOEs are too few to hold a hot fold; 1 if there are enough.

    Each NOE is made to pull harder by this factor.
    """
    if restraints.kind == "contacts":
        return 1.0
    free_share = 1 - restraints.held.atoms.mean() if restraints.held else 1.0
    plenty = _PLENTY_PER_RESIDUE * len(residues_of(restraints.molecule)) * free_share
    return float(np.clip(plenty / max(len(restraints.distances), 1), 1.0, _MOST_SPARSENESS))


class Sampler:
    """Plans batches of annealing under one set of restraints, which never changes.

    Args:
        soft: Give the restraints a robust loss, so that a false one does little harm.
        media: The alignments whose RDCs are used.
        guides: Models that show where in its range a distance usually lies.
        firmness: The factor on the distances' strength; by default their `sparseness`.
    """

    def __init__(
        self,
        restraints: Restraints,
        soft: bool = False,
        media: Sequence[Alignment] = (),
        guides: Floats | None = None,
        firmness: float | None = None,
    ) -> None:
        require_at_most(
            len(restraints.molecule), ANNEALED_ATOMS, "Atoms to anneal", "Fold a part of them."
        )
        self.restraints = restraints
        self._soft = soft
        self._field, self._searches = force_field(restraints, media, guides)
        if held := restraints.held:
            self._field, self._searches = without_held_terms(self._field, self._searches, held)
        self._firmness = firmness or sparseness(restraints)

    def from_scratch(self, embedder: Embedder, stages: Sequence[Stage] = QUICK_SEARCH) -> Task:
        """Try four starts in both hands, and go on twice from the better half."""

        def task(rng: np.random.Generator) -> list[Trial]:
            starts = [embedder.start(rng) for _ in range(LANES // 2)]
            images = [image for start in starts for image in (start, start * [-1, 1, 1, 1])]
            better = by_energy(self._anneal(self._field, images, CHOOSING_HAND, rng))[: LANES // 2]
            return self._anneal(self._field, [a.xyz for a in better * 2], stages, rng)

        return task

    def reheat(
        self,
        parents: Sequence[Trial],
        stages: Sequence[Stage],
        active: Flags | Floats | None = None,
    ) -> Task:
        """`active` says, for each distance restraint and lane, how much it acts on that model."""
        field = self._field
        starts = [parent.xyz for parent in islice(cycle(parents), LANES)]
        if active is not None:
            weights = empty_batch(len(active))
            weights[:] = field.distances.weights * active
            field = field._replace(distances=field.distances._replace(weights=weights))
        return lambda rng: self._anneal(field, starts, stages, rng)

    def _anneal(
        self,
        field: ForceField,
        starts: Sequence[Floats],
        stages: Sequence[Stage],
        rng: np.random.Generator,
    ) -> list[Trial]:
        if held := self.restraints.held:
            starts = [held.imposed_on(xyz) for xyz in starts]
        annealer = Annealer(field, self._searches, rng, held)
        models, energies = annealer.anneal(
            starts, with_firmer_distances(stages, self._firmness), self._soft
        )
        figures = np.nan_to_num(energies, nan=np.inf).tolist()
        return [
            Trial(xyz[: len(self.restraints.molecule)], *model_figures)
            for xyz, model_figures in zip(models, figures)
        ]
