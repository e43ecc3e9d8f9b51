"""Sensor networks of the SQREDM and PREEEDM papers, beside their refined RMSD."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from common import run, table
from molconf import snl

CASES = [
    ("Square, n = 500, R = 0.2", partial(snl.square, 500), 5.22e-3),
    ("Square, n = 2,000, R = 0.2", partial(snl.square, 2000), 2.40e-3),
    ("Word, n = 500, 10 anchors, R = 0.1", snl.word, 3.63e-3),
    (
        "Square, n = 1,000, R = 0.3, 70% noise",
        partial(snl.square, 1000, radio_range=0.3, noise=0.7),
        2.40e-2,
    ),
    ("Lattice, n = 216", snl.lattice, None),
]


def networks() -> None:
    def rows() -> Iterator[Sequence[object]]:
        for name, generate, published in CASES:
            errors, seconds = [], []
            for seed in range(20):
                network = generate(seed=seed)
                result = network.locate()
                errors.append(network.error(result.coordinates))
                seconds.append(result.seconds)
            figures = (
                f"{value:.2e}" if value else ""
                for value in (np.mean(errors), max(errors), published)
            )
            yield name, *figures, np.median(seconds)

    table("Seeds 0 to 19", ["Network", "Mean RMSD", "Largest", "Published", "Seconds"], rows())


if __name__ == "__main__":
    run(networks)
