"""Calculate an ensemble from experimental restraints: embed, anneal, and keep the best."""

import time

import numpy as np

from molconf._errors import InputError, listing
from molconf.chemistry.clashes import clashes
from molconf.chemistry.molecule import Molecule, heavy_atoms, residues_of
from molconf.chemistry.topology import topology_of
from molconf.energy.forcefield import force_field
from molconf.folding.annealing import FINAL, Annealer
from molconf.folding.attempts import Attempt, Plan, near_the_best, next_round
from molconf.folding.embedding import Embedder
from molconf.folding.outcome import Outcome
from molconf.folding.peptides import with_cis_from_restraints
from molconf.numerics.arrays import Floats
from molconf.numerics.threads import Progress, in_parallel
from molconf.restraints.restraints import Restraints
from molconf.solvers.preeedm import preeedm
from molconf.solvers.sqredm import sqredm

_CLASH = 500.0  # added to the energy for each clash left, so that such models rank last
_MANY_VIOLATIONS = 0.02


class _Folder:
    def __init__(self, restraints: Restraints, molecule: Molecule, method: str) -> None:
        self._molecule, self._topology = molecule, topology_of(molecule)
        solver = preeedm if method == "preeedm" else sqredm
        self._embedder = Embedder(restraints, self._topology, solver)
        field, rows = (
            force_field(restraints, self._topology),
            len(molecule) + len(restraints.centroids),
        )
        self._annealer = Annealer(field, int(heavy_atoms(molecule).sum()), rows)

    def _clashes(self, xyz: Floats) -> int:
        return len(clashes(self._molecule, self._topology, xyz[: len(self._molecule), :3]))

    def attempt(self, task: tuple[np.random.SeedSequence, Plan]) -> Attempt:
        rng, plan, annealer = np.random.default_rng(task[0]), task[1], self._annealer
        start = plan.parent
        if start is None:
            start = annealer.trial(self._embedder.start(rng), rng, plan.guide)
        xyz, energy = annealer.fold(start, rng)
        if self._clashes(xyz):
            annealer.minimise(xyz, FINAL._replace(repulsion=10 * FINAL.repulsion), 2)
            energy = annealer.minimise(xyz, FINAL, 1) + _CLASH * self._clashes(xyz)
        return Attempt(xyz, energy, plan.family)


def fold_nmr(
    restraints: Restraints,
    method: str,
    count: int,
    seed: np.random.SeedSequence,
    time_limit: float,
    progress: Progress,
) -> Outcome:
    """Attempts are planned and seeded a round at a time, so threads change nothing."""
    if method == "fits":
        raise InputError(
            "The method fits needs dense bounds, not NMR restraints or contacts. Use sqredm."
        )
    molecule, deadline = with_cis_from_restraints(restraints), time.monotonic() + time_limit
    folder, residues, late = (
        _Folder(restraints, molecule, method),
        len(residues_of(molecule)),
        False,
    )
    done: list[Attempt] = []
    while not late and (plans := next_round(done, count, residues)):
        total = max(len(done) + len(plans), count)
        for attempt in in_parallel(folder.attempt, zip(seed.spawn(len(plans)), plans)):
            done.append(attempt)
            progress(f"Annealed {len(done)} of {total}", len(done) / total)
            if late := len(done) >= count and time.monotonic() > deadline:
                break
    kept, good = sorted(done, key=lambda a: a.energy)[:count], len(near_the_best(done, residues))
    models = np.array([attempt.xyz[: len(molecule), :3] for attempt in kept])
    doubts = _violation_doubts(restraints, models[0])
    if good < count:
        doubts.append(
            f"The ensemble has not converged: only {good} of {len(done)} attempts came near the"
            f" lowest energy{' within the time limit' if late else ''}, and {count} were wanted."
            f" Trust the first {good} most; the restraints may be too few or in conflict."
        )
    return Outcome(
        molecule=molecule,
        models=models - models.mean(1, keepdims=True),
        energies=np.array([attempt.energy for attempt in kept]),
        history=np.array([attempt.energy for attempt in done]),
        converged=not doubts,
        attempts=len(done),
        notes=(*_cis_notes(restraints.molecule, molecule), *_mirror_notes(restraints), *doubts),
    )


def _cis_notes(given: Molecule, folded: Molecule) -> list[str]:
    inferred = sorted(set(folded.cis) - set(given.cis))
    residues = listing(residues_of(folded)[folded.residue_index[atom]] for atom in inferred)
    return [f"The restraints imply a cis peptide bond before {residues}."] if inferred else []


def _mirror_notes(restraints: Restraints) -> list[str]:
    if restraints.kind != "contacts" or len(restraints.dihedrals):
        return []
    return [
        "Contacts alone hardly tell a fold from its mirror image. Give predicted secondary"
        " structure too: a file of the letters H, E and C."
    ]


def _violation_doubts(restraints: Restraints, best: Floats) -> list[str]:
    broken = float((restraints.violations(best) > 0.5).sum()) / max(len(restraints.distances), 1)
    if restraints.kind != "nmr" or broken <= _MANY_VIOLATIONS:
        return []
    return [
        f"The ensemble has not converged: even the best model breaks {broken:.1%} of the"
        " distance restraints by over 0.5 Å. Check the worst of them in the report."
    ]
