"""Time beside CNS, scikit-learn and s_gd2, growth with size, and the whole command."""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

import molconf
from cases import case_of, coordinates_of
from cns import seconds_for_a_model
from common import data, run, table, timed
from molconf.numerics.arrays import Floats
from tandem import RESIDUES, write_tandem

_RUNS = 3  # a ratio is the median of so many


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
    _molconf(case.problem)  # load the kernels
    # The programs take turns, so that a slow spell of the machine hits them alike.
    runs = [
        [timed(partial(solve, case.problem)) for solve in programs.values()] for _ in range(_RUNS)
    ]
    seconds = np.array([[taken for _, taken in turn] for turn in runs])
    errors = [case.error(xyz) for xyz, _ in runs[0]]
    rows = zip(programs, errors, np.median(seconds, 0), np.median(seconds / seconds[:, :1], 0))
    title = f"1RGS, 2,015 atoms, median of {_RUNS}"
    table(title, ["Program", "RMSD", "Seconds", "Ratio"], rows)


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


def _protein_g() -> molconf.Restraints:
    folder = data("nmr", "xplor", "gb1")
    return molconf.read_restraints(
        folder / "noe.tbl", folder / "dihedral.tbl", sequence=folder / "gb1.seq"
    )


def annealing() -> None:
    sets = {
        "Protein G, 56 residues": _protein_g(),
        "1pqx, 91 residues": molconf.read_restraints(data("nmr", "nef", "1pqx", "1pqx.nef.gz")),
    }
    molconf.fold("1LCD_simulated.nef", models=1)  # load the kernels
    rows = []
    for name, restraints in sets.items():
        one, two = (timed(partial(molconf.fold, restraints, workers=count))[1] for count in (1, 2))
        rows.append((name, one, two, one / two))
    table("Seconds for 20 models", ["Set", "One core", "Two cores", "Ratio"], rows)


def beside_cns() -> None:
    if "MOLCONF_CNS" not in os.environ:
        print("Set MOLCONF_CNS to time CNS too; cns.py says how.")
        return
    molconf.fold("1LCD_simulated.nef", models=1)  # load the kernels
    runs = []
    for seed in range(_RUNS):
        ensemble, seconds = timed(partial(molconf.fold, _protein_g(), seed=seed, workers=1))
        peer = seconds_for_a_model(data("nmr", "xplor", "gb1"))
        runs.append((seconds / len(ensemble), peer, peer * len(ensemble) / seconds))
    title = f"Seconds for a kept model of protein G, on one core, median of {_RUNS}"
    table(title, ["molconf", "CNS", "Ratio"], [np.median(runs, axis=0).tolist()])


def lattice() -> None:
    def rows() -> Iterator[Sequence[object]]:
        _molconf(case_of(coordinates_of("1A8O"), 0).problem)  # load the kernels
        for size in (100_000, 1_000_000):
            grid = np.indices((round(size ** (1 / 3) + 0.49),) * 3).reshape(3, -1).T[:size]
            case = case_of(2.8 * grid + np.random.default_rng(0).normal(0, 0.3, grid.shape), 0)
            xyz, seconds = timed(partial(_molconf, case.problem))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
            yield size, len(case.problem.pairs), case.error(xyz), seconds, peak

    table("A jittered cubic lattice", ["Points", "Pairs", "RMSD", "Seconds", "Peak GB"], rows())


def reading() -> None:
    statement = "assign (resid {0} and name HA) (resid {1} and name HN) 3.{0} 1.2 0.5\n"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.seq").write_text("ALA " * 300)
        path, rows = Path(folder, "a.tbl"), []
        for count in (5_000, 50_000):
            path.write_text(
                "".join(statement.format(1 + k % 299, 2 + k // 299) for k in range(count))
            )
            rows.append((count, timed(partial(molconf.read_restraints, path), 3)[1]))
    table("Reading XPLOR restraints", ["Restraints", "Seconds"], rows)


def _cost_of(*arguments: object) -> tuple[float, float]:
    """Run a command of molconf, and return its processor seconds and its peak memory in GB."""
    words = [sys.executable, "-m", "molconf_cli", *map(str, arguments), "--quiet"]
    process = os.posix_spawn(sys.executable, words, os.environ)
    _, status, usage = os.wait4(process, 0)
    if status:
        sys.exit(f"This failed: {' '.join(words)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20


def peaks() -> None:
    def rows() -> Iterator[Sequence[object]]:
        with tempfile.TemporaryDirectory() as folder:
            for copies in (2, 20):
                files = write_tandem(copies, Path(folder))
                costs = [_cost_of("check", *files) for _ in range(_RUNS)]
                yield copies * RESIDUES, *np.median(costs, axis=0).tolist()

    header = ["Residues", "Processor seconds", "Peak GB"]
    table(f"`molconf check` against peaks, median of {_RUNS}", header, rows())


def command() -> None:
    fold = ["fold", "1A8O", "--quiet"]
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

        imports = "import numba, scipy.sparse, gemmi, typer"
        rows = [
            (
                "First `molconf fold 1A8O`, which compiles",
                seconds(["-m", "molconf_cli", *fold], 1),
            ),
            ("Later runs, with the report", seconds(["-m", "molconf_cli", *fold], 5)),
            ("With `--no-report`", seconds(["-m", "molconf_cli", *fold, "--no-report"], 5)),
            ("Only importing numba, SciPy, gemmi and typer", seconds(["-c", imports], 5)),
            ("`molconf --help`", seconds(["-m", "molconf_cli", "--help"], 5)),
        ]
    table("The whole command", ["Run", "Seconds"], rows)


if __name__ == "__main__":
    run(growth, annealing, beside_cns, peers, reading, command, peaks, lattice)
