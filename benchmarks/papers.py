"""The papers' table of twelve molecules. Entries that MOLCONF_DATA lacks are downloaded."""

import os
from collections.abc import Iterator, Sequence

import numpy as np

import molconf
from cases import SEEDS, case_of, coordinates_of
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


def molecules() -> None:
    def rows() -> Iterator[Sequence[object]]:
        for name, (atoms, *published) in PUBLISHED.items():
            try:
                cases = [case_of(truth_of(name), seed) for seed in SEEDS]
            except molconf.InputError as error:
                yield name, f"({atoms})", f"not run: {error}"
                continue
            cells = []
            for method, theirs in zip(("sqredm", "preeedm"), published):
                results = [molconf.embed(case.problem, method=method) for case in cases]
                before = np.mean([case.error(r.unrefined) for case, r in zip(cases, results)])
                after = np.mean([case.error(r.coordinates) for case, r in zip(cases, results)])
                seconds = np.median([result.seconds for result in results])
                cells += [f"{before:.2f} → {after:.2f} ({theirs:.2f})", f"{seconds:.2f}"]
            yield name, f"{len(cases[0].truth)} ({atoms})", *cells

    title = "RMSD in Å before → after refinement (published), mean of seeds 0 to 4"
    table(title, ["Entry", "Atoms", "SQREDM", "Seconds", "PREEEDM", "Seconds"], rows())


if __name__ == "__main__":
    run(molecules)
