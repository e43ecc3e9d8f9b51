"""Calculate an ensemble from experimental restraints: embed, anneal, and keep the best."""

import time

import numpy as np

from molconf._errors import InputError
from molconf.chemistry.restraints import Restraints
from molconf.chemistry.topology import topology_of
from molconf.folding.annealing import Annealer
from molconf.folding.embedding import Embedder
from molconf.folding.forcefield import force_field
from molconf.folding.outcome import Outcome
from molconf.geometry.arrays import Floats
from molconf.geometry.threads import Progress, in_parallel
from molconf.solvers.preeedm import preeedm
from molconf.solvers.sqredm import sqredm

_SPARE_ATTEMPTS = 4
_MOST_ATTEMPTS = 3  # for each model wanted
_MARGIN = 0.5  # of the best energy, and as much again for each residue
_MANY_VIOLATIONS = 0.02


def fold_nmr(
    restraints: Restraints,
    method: str,
    count: int,
    seed: np.random.SeedSequence,
    time_limit: float,
    progress: Progress,
) -> Outcome:
    """Attempts are numbered and seeded in advance, so the number of threads changes nothing."""
    if method == "fits":
        raise InputError(
            "The method fits needs dense bounds, not NMR restraints or contacts. Use sqredm."
        )
    molecule, deadline = restraints.molecule, time.monotonic() + time_limit
    topology = topology_of(molecule)
    embedder = Embedder(restraints, topology, preeedm if method == "preeedm" else sqredm)
    annealer = Annealer(
        force_field(restraints, topology),
        int(molecule._heavy.sum()),
        len(molecule) + len(restraints.centroids),
    )

    def attempt(own_seed: np.random.SeedSequence) -> tuple[Floats, float]:
        rng = np.random.default_rng(own_seed)
        return annealer.fold(embedder.start(rng), rng)

    done: list[tuple[Floats, float]] = []
    wanted, most = count + _SPARE_ATTEMPTS, _MOST_ATTEMPTS * count + _SPARE_ATTEMPTS
    while wanted:
        total = len(done) + wanted
        progress(f"Annealing model {len(done) + 1} of {total}", len(done) / total)
        for model in in_parallel(attempt, seed.spawn(wanted)):
            done.append(model)
            progress(f"Annealed {len(done)} of {total}", len(done) / total)
            if late := len(done) >= count and time.monotonic() > deadline:
                break
        energies = np.array([energy for _, energy in done])
        good = int(
            (
                energies
                <= energies.min() + _MARGIN * (abs(energies.min()) + len(molecule._residues))
            ).sum()
        )
        wanted = 0 if late or good >= count else min(2 * (count - good), most - len(done))

    best = np.argsort(energies, kind="stable")[:count]
    models = np.array([done[k][0] - done[k][0].mean(0) for k in best])
    notes = []
    if good < count:
        notes.append(
            f"The ensemble has not converged: only {good} of {len(done)} attempts came near the lowest "
            f"energy{' within the time limit' if late else ''}, and {count} were wanted. Trust the first "
            f"{good} most; the restraints may be too few or in conflict."
        )
    broken = float((restraints.violations(models[0]) > 0.5).sum()) / max(
        len(restraints.distances), 1
    )
    strained = broken > _MANY_VIOLATIONS and restraints.kind == "nmr"
    if strained:
        notes.append(
            f"The ensemble has not converged: even the best model breaks {broken:.1%} of the distance "
            "restraints by over 0.5 Å. Check the worst of them in the report."
        )
    return Outcome(
        molecule=molecule,
        models=models,
        energies=energies[best],
        history=energies,
        converged=good >= count and not strained,
        attempts=len(done),
        notes=tuple(notes),
    )
