"""Search for the fold, until several attempts find the same lowest energy."""

import time

from molconf.annealing.embedding import Embedder
from molconf.annealing.sampling import Rounds, Trial, by_energy, lowest_basin
from molconf.annealing.schedules import QUICK_SEARCH, SEARCHING
from molconf.numerics.threads import Progress
from molconf.protocols.oligomers import find_interface, has_open_interface

_AGREEING = 5  # attempts; each start is tried twice, so these come from three starts or more
_MOST_ROUNDS = 5
_PARENTS = 4


def find_fold(
    rounds: Rounds, embedder: Embedder, deadline: float, progress: Progress
) -> tuple[list[Trial], bool]:
    """The attempts, best first, and whether the search settled."""
    molecule = rounds.restraints.molecule
    progress("Searching for the fold", 0.05)
    done = by_energy(*rounds.run([rounds.scout(embedder, QUICK_SEARCH)] * 2))
    if has_open_interface(rounds.restraints):
        return find_interface(rounds, done, deadline, progress)
    for number in range(_MOST_ROUNDS):
        if len(lowest_basin(done, molecule)) >= _AGREEING:
            return done, True
        if time.monotonic() > deadline:
            break
        progress("Searching further", 0.2 + 0.3 * number / _MOST_ROUNDS)
        # Fresh starts sample most fairly; the best so far get out of their traps when reheated.
        tasks = [rounds.scout(embedder, SEARCHING), rounds.reheat(done[:_PARENTS], SEARCHING)]
        done = by_energy(done, *rounds.run(tasks))
    return done, len(lowest_basin(done, molecule)) >= _AGREEING
