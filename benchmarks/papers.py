"""A table for each paper's molecules. Entries that MOLCONF_DATA lacks are downloaded."""

import os
from collections.abc import Iterator, Sequence

import numpy as np

import molconf
from cases import PAPER_ENTRIES, SEEDS, case_of, coordinates_of
from common import data, run, table
from molconf.numerics.arrays import Floats

# Atoms, and the refined RMSD of SQREDM and PREEEDM, from Zhou, Xiu and Qi (2018, 2020).
PUBLISHED = {
    "1GM2": (166, 0.238, 0.351),
    "304D": (237, 2.581, 2.50),
    "1PBM": (388, 0.224, 0.211),
    "2MSJ": (480, 0.255, 0.334),
    "1AU6": (506, 0.174, 0.163),
    "1LFB": (641, 0.532, 0.738),
    "104D": (766, 1.174, 1.26),
    "1PHT": (814, 1.032, 0.985),
    "1POA": (914, 0.405, 0.451),
    "1AX8": (1003, 0.438, 0.501),
    "1RGS": (2015, 0.558, 0.676),
    "2CLJ": (4189, 0.598, 0.650),
}


def truth_of(name: str) -> Floats:
    """The papers kept the ligand and waters of some entries, so the nearer atom count decides."""
    if "MOLCONF_DATA" in os.environ:
        for path in sorted(data("structures", "paper").glob(f"{name}.*"), reverse=True):
            return coordinates_of(path)
    import gemmi

    model = gemmi.read_structure(str(molconf.fetch(name)))[0]
    everything = np.array([site.atom.pos.tolist() for site in model.all()])
    return min(coordinates_of(name), everything, key=lambda xyz: abs(len(xyz) - PUBLISHED[name][0]))


def _table(method: str, column: int) -> None:
    def rows() -> Iterator[Sequence[object]]:
        for name, published in PUBLISHED.items():
            try:
                cases = [case_of(truth_of(name), seed) for seed in SEEDS]
            except molconf.InputError:
                yield name, published[0], "not at hand"
                continue
            figures = []
            for case in cases:
                alone = molconf.embed(case.problem, method=method, refine=False)
                whole = molconf.embed(case.problem, method=method)
                stages = alone.start, alone.coordinates, whole.coordinates
                figures.append([*map(case.error, stages), alone.iterations, whole.seconds])
            yield name, len(cases[0].truth), *np.mean(figures, axis=0), published[column]

    header = ["Entry", "Atoms", "Start", "Solver", "Refined", "Steps", "Seconds", "Published"]
    table(f"{method.upper()}: RMSD in Å, mean of seeds 0 to 4", header, rows())


def sqredm() -> None:
    _table("sqredm", 1)


def preeedm() -> None:
    _table("preeedm", 2)


def false_pairs() -> None:
    """Each solver alone, from the start that the clean pairs give."""

    def rows() -> Iterator[Sequence[object]]:
        for name in PAPER_ENTRIES:
            errors = []
            for seed in SEEDS:
                clean, spoilt = (case_of(truth_of(name), seed, share) for share in (0.0, 0.05))
                start = molconf.embed(clean.problem, refine=False).start
                solved = (
                    molconf.embed(case.problem, method=method, refine=False, start=start)
                    for method in ("sqredm", "preeedm")
                    for case in (clean, spoilt)
                )
                errors.append([clean.error(result.coordinates) for result in solved])
            yield name, *np.mean(errors, axis=0)

    header = ["Entry", "SQREDM, clean", "5% false", "PREEEDM, clean", "5% false"]
    table("No refinement: RMSD in Å, mean of seeds 0 to 4", header, rows())


if __name__ == "__main__":
    run(sqredm, preeedm, false_pairs)
