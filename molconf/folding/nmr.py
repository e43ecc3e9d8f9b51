"""Calculate an ensemble from experimental restraints: embed, anneal, and keep the best."""

import time
from itertools import cycle

import numpy as np

from molconf._errors import InputError, listing
from molconf.chemistry.links import with_cis_from_restraints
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

_ROUND = 10  # attempts between looks at the energies
_PARENTS = 3
_MARGIN = 0.3  # of the best energy, and as much again for each residue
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
    molecule, deadline = with_cis_from_restraints(restraints), time.monotonic() + time_limit
    topology = topology_of(molecule)
    embedder = Embedder(restraints, topology, preeedm if method == "preeedm" else sqredm)
    annealer = Annealer(
        force_field(restraints, topology),
        int(molecule._heavy.sum()),
        len(molecule) + len(restraints.centroids),
    )

    def attempt(task: tuple[np.random.SeedSequence, Floats | None]) -> tuple[Floats, float]:
        rng, parent = np.random.default_rng(task[0]), task[1]
        return (
            annealer.fold(embedder.start(rng), rng)
            if parent is None
            else annealer.refold(parent, rng)
        )

    done: list[tuple[Floats, float]] = []
    parents: list[Floats | None] = [None]
    wanted, most = _ROUND, 2 * count + 2 * _ROUND
    while wanted:
        total = len(done) + max(wanted, count - len(done))
        progress(f"Annealed {len(done)} of {total}", len(done) / total)
        for model in in_parallel(attempt, zip(seed.spawn(wanted), cycle(parents))):
            done.append(model)
            progress(f"Annealed {len(done)} of {total}", len(done) / total)
            if late := len(done) >= count and time.monotonic() > deadline:
                break
        energies = np.array([energy for _, energy in done])
        margin = _MARGIN * (abs(energies.min()) + len(molecule._residues))
        good = int((energies <= energies.min() + margin).sum())
        # Fresh starts sample more fairly, but where most get stuck the best models are reheated.
        parents = (
            [None]
            if 2 * good > len(done)
            else [done[k][0] for k in np.argsort(energies)[:_PARENTS]]
        )
        lacking = max(count - good, min(count + count // 5, most) - len(done))
        wanted = 0 if late or lacking <= 0 else min(lacking + lacking % 2, _ROUND, most - len(done))

    best = np.argsort(energies, kind="stable")[:count]
    models = np.array([done[k][0][: len(molecule), :3] for k in best])
    models -= models.mean(1, keepdims=True)
    notes = []
    if inferred := sorted(set(molecule.cis) - set(restraints.molecule.cis)):
        residues = listing(molecule._residues[molecule.residue_index[atom]] for atom in inferred)
        notes.append(f"The restraints imply a cis peptide bond before {residues}.")
    if good < count:
        notes.append(
            f"The ensemble has not converged: only {good} of {len(done)} attempts came near the"
            f" lowest energy{' within the time limit' if late else ''}, and {count} were wanted."
            f" Trust the first {good} most; the restraints may be too few or in conflict."
        )
    broken = float((restraints.violations(models[0]) > 0.5).sum()) / max(
        len(restraints.distances), 1
    )
    strained = broken > _MANY_VIOLATIONS and restraints.kind == "nmr"
    if strained:
        notes.append(
            f"The ensemble has not converged: even the best model breaks {broken:.1%} of the"
            " distance restraints by over 0.5 Å. Check the worst of them in the report."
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
