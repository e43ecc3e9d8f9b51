"""Time beside scikit-learn and s_gd2, growth with size, and the whole command."""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy import sparse

import molconf
from cases import case_of, coordinates_of
from common import data, run, table, timed
from molconf.numerics.arrays import Floats


def _shortest_paths(problem: molconf.Problem) -> Floats:
    graph = sparse.csr_array((problem.target, problem.pairs.T), (problem.size,) * 2)
    return sparse.csgraph.shortest_path(graph, directed=False)


def _scikit_learn(problem: molconf.Problem, init: str) -> Floats:
    from sklearn.manifold import MDS

    scaling = MDS(3, metric="precomputed", n_init=1, init=init, random_state=0)
    return scaling.fit_transform(_shortest_paths(problem))


def _s_gd2(problem: molconf.Problem) -> Floats:
    import s_gd2

    paths = _shortest_paths(problem)[np.triu_indices(problem.size, 1)]
    return s_gd2.mds_direct(problem.size, paths, paths**-2.0, num_dimensions=3, random_seed=0)


def _molconf(problem: molconf.Problem) -> Floats:
    return molconf.embed(problem).coordinates


def peers() -> None:
    case = case_of(coordinates_of(data("structures", "paper", "1RGS.xyz.txt")), 0)
    programs = {
        "molconf.embed": _molconf,
        "Shortest paths + scikit-learn MDS": partial(_scikit_learn, init="random"),
        "The same from its classical start": partial(_scikit_learn, init="classical_mds"),
        "Shortest paths + s_gd2": _s_gd2,
    }
    runs = {name: timed(partial(solve, case.problem), 5) for name, solve in programs.items()}
    ours = runs["molconf.embed"][1]
    rows = [
        (name, case.error(xyz), seconds, seconds / ours) for name, (xyz, seconds) in runs.items()
    ]
    table("1RGS, 2,015 atoms, median of 5 runs", ["Program", "RMSD", "Seconds", "Ratio"], rows)


def growth() -> None:
    whole = coordinates_of(data("structures", "more", "1AON.pdb.gz"))

    def rows() -> Iterator[Sequence[object]]:
        for share, repeats in ((100, 5), (10, 3), (1, 1)):
            case = case_of(whole[: len(whole) // share], 0)
            xyz, seconds = timed(partial(_molconf, case.problem), repeats)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
            yield len(xyz), len(case.problem.pairs), case.error(xyz), seconds, peak

    title = "The first hundredth and tenth of 1AON, and all of it"
    table(title, ["Atoms", "Pairs", "RMSD", "Seconds", "Peak GB"], rows())


def command() -> None:
    fold = ["fold", str(data("structures", "paper", "1AX8.pdb").resolve()), "--quiet"]
    with tempfile.TemporaryDirectory() as folder:

        def seconds(arguments: Sequence[str], repeats: int) -> float:
            call = partial(
                subprocess.run,
                [sys.executable, *arguments],
                cwd=folder,
                env=os.environ | {"NUMBA_CACHE_DIR": folder},
                capture_output=True,
                check=True,
            )
            return timed(call, repeats)[1]

        imports = "import numba, scipy.spatial, scipy.sparse.csgraph, matplotlib.figure"
        rows = [
            (
                "First `molconf fold 1AX8.pdb`, which compiles",
                seconds(["-m", "molconf_cli", *fold], 1),
            ),
            ("Later runs, with the report", seconds(["-m", "molconf_cli", *fold], 5)),
            ("With `--no-report`", seconds(["-m", "molconf_cli", *fold, "--no-report"], 5)),
            ("Only importing numba, SciPy and matplotlib", seconds(["-c", imports], 5)),
            ("`molconf --help`", seconds(["-m", "molconf_cli", "--help"], 5)),
        ]
    table("The whole command on 1,003 atoms", ["Run", "Seconds"], rows)


if __name__ == "__main__":
    run(growth, peers, command)
