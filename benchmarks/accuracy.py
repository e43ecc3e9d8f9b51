"""How near the noise floor the default pipeline gets: plain, with chemistry, with false pairs."""

from collections.abc import Iterator, Sequence

import numpy as np

import molconf
from cases import PAPER_ENTRIES, SEEDS, case_of, coordinates_of, noise_floor
from common import data, run, table


def floor() -> None:
    def rows() -> Iterator[Sequence[object]]:
        for name in PAPER_ENTRIES:
            truth = coordinates_of(data("structures", "paper", f"{name}.xyz.txt"))
            cases = [case_of(truth, seed) for seed in SEEDS]
            error = np.mean([case.error(molconf.embed(case.problem).coordinates) for case in cases])
            least = np.mean([noise_floor(case) for case in cases])
            yield name, error, least, error / least

    table("Unnamed atoms, mean of seeds 0 to 4", ["Entry", "RMSD", "Floor", "Ratio"], rows())


def variety() -> None:
    def rows() -> Iterator[Sequence[object]]:
        for path in sorted(data("structures", "more").iterdir()):
            if len(truth := coordinates_of(path)) < 11_000:
                case = case_of(truth, 0)
                result = molconf.embed(case.problem)
                error, least = case.error(result.coordinates), noise_floor(case)
                flagged = any("not fully determined" in note for note in result.summary()["notes"])
                yield (
                    path.name.split(".")[0],
                    len(truth),
                    error,
                    least,
                    error / least,
                    "yes" * flagged,
                )

    table("Unnamed atoms, seed 0", ["Entry", "Atoms", "RMSD", "Floor", "Ratio", "Flagged"], rows())


def chemistry() -> None:
    def rows() -> Iterator[Sequence[object]]:
        for name in ("104D", "1PHT", "1AX8", "1RGS"):
            path = data("structures", "paper", f"{name}.pdb")
            summaries = [molconf.fold(path, seed=seed).summary() for seed in SEEDS]
            errors = [summary["rmsd"] for summary in summaries]
            worst = (
                max(s["geometry"][key] for s in summaries)
                for key in ("bond_rmsd", "inverted_centres")
            )
            yield name, np.mean(errors), max(errors), *worst

    header = ["Entry", "Mean RMSD", "Largest", "Bonds from ideal", "Inverted centres"]
    table("Named atoms, without reflection, seeds 0 to 4", header, rows())


def outliers() -> None:
    def rows() -> Iterator[Sequence[object]]:
        for name in PAPER_ENTRIES:
            truth, figures = coordinates_of(data("structures", "paper", f"{name}.xyz.txt")), []
            for seed in SEEDS:
                clean, case = case_of(truth, seed), case_of(truth, seed, 0.05)
                plain, result = (molconf.embed(c.problem, method="preeedm") for c in (clean, case))
                right = np.isin(result.outliers, case.false)
                shares = right.sum() / len(case.false), (~right).sum() / len(clean.problem.pairs)
                figures.append(
                    [case.error(result.coordinates), case.error(plain.coordinates), *shares]
                )
            error, without, found, accused = np.mean(figures, axis=0)
            yield name, error, error / without, f"{found:.1%}", f"{accused:.2%}"

    header = ["Entry", "RMSD", "Ratio to none", "False pairs listed", "True pairs listed"]
    table("PREEEDM with 5% false pairs, mean of seeds 0 to 4", header, rows())


if __name__ == "__main__":
    run(floor, variety, chemistry, outliers)
