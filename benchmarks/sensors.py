"""The sensor networks and the lattice of the SQREDM and PREEEDM papers, beside their RMSD."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

import molconf
from common import run, table
from molconf import snl

SEEDS = range(10)
Case = tuple[str, Callable[..., snl.Network], float | None, float | None]

# Each with the published RMSD before and after refinement. SQREDM's word is drawn 100 times as
# large.
SQREDM: list[Case] = [
    ("Square, n = 500, R = 0.2", partial(snl.square, 500), 1.96e-2, 5.22e-3),
    ("Square, n = 2,000, R = 0.2", partial(snl.square, 2000), 9.05e-3, 2.40e-3),
    ("Word, n = 500, 20 anchors", partial(snl.word, 500, anchors=20), 4.73e-2, 4.55e-3),
    ("Word, n = 1,000, 40 anchors", partial(snl.word, 1000, anchors=40), 5.43e-2, 2.32e-3),
]
PREEEDM: list[Case] = [
    ("Square, n = 500, R = 0.2", partial(snl.square, 500), 1.77e-2, 5.51e-3),
    ("Square, n = 300, all pairs", partial(snl.square, 300, radio_range=2**0.5), 1.11e-2, 7.80e-3),
    ("Square, n = 500, 10 random anchors", partial(snl.square, 500, anchors=10), 3.29e-2, 5.07e-3),
    (
        "Square, n = 500, R = 0.3, 70% noise",
        partial(snl.square, radio_range=0.3, noise=0.7),
        3.73e-2,
        3.23e-2,
    ),
    ("Word, n = 300, 10 anchors", partial(snl.word, 300), 3.97e-2, 8.21e-3),
    ("Word, n = 500, 10 anchors", snl.word, 3.63e-2, 3.63e-3),
    ("Word, n = 500, 50 anchors", partial(snl.word, anchors=50), 4.18e-2, 2.96e-3),
    ("Lattice, n = 216", snl.lattice, None, None),
]
WAYS = ({"paper_iteration": True, "refine": False}, {"refine": False}, {})


def errors_of(network: snl.Network, method: str) -> list[float]:
    dim = network.positions.shape[1]
    solved = (molconf.embed(network.problem, dim, method, **way) for way in WAYS)
    return [network.error(result.coordinates) for result in solved]


def compare(method: str, cases: list[Case]) -> None:
    def rows() -> Iterator[Sequence[object]]:
        for name, generate, before, after in cases:
            steps, solver, refined = np.mean(
                [errors_of(generate(seed=k), method) for k in SEEDS], axis=0
            )
            figures = before, steps, solver, after, refined
            yield name, *("" if value is None else f"{value:.4f}" for value in figures)

    header = ["Published", "Published steps", "Solver", "Published, refined", "Refined"]
    table(f"Mean RMSD, seeds 0 to {SEEDS[-1]}", [method.upper(), *header], rows())


def sqredm() -> None:
    compare("sqredm", SQREDM)


def preeedm() -> None:
    compare("preeedm", PREEEDM)


if __name__ == "__main__":
    run(sqredm, preeedm)
