"""From unassigned NOESY peaks to models, with and without a start model; and scores of models."""

import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import molconf
from common import data, is_set_aside, run, table
from molconf.numerics.cores import core_count
from peak_sets import peak_sets

HEADER = ["Set", "Kind", "Core RMSD", "Expected", "Trusted", "Seconds"]


def _row(name: str, start: Path | None = None) -> Sequence[object]:
    one = peak_sets()[name]
    summary = molconf.assign(
        one.sources(), reference=one.reference, start=start, workers=1, **one.options
    ).summary()
    errors = (f"{summary[key]:.2f}" for key in ("core_rmsd", "expected_error"))
    trusted = "yes" if summary["converged"] else "no"
    star = r"\*" if is_set_aside("peaks", name) else ""
    return name + star, one.kind, *errors, trusted, round(summary["seconds"])


def sets() -> None:
    with ProcessPoolExecutor(core_count()) as pool:
        table("20 models, seed 0, one core each", HEADER, pool.map(_row, peak_sets()))


def starts() -> None:
    models = {
        name: next(data("nmr", "crystal", name).glob("*.pdb*")) for name in ("2k5p", "2kzn", "2kw5")
    }
    models["gluc"] = data("nmr", "predicted", "gluc", "colab_001.pdb.gz")
    with ProcessPoolExecutor(core_count()) as pool:
        rows = pool.map(_row, models, models.values())
        table("From a crystal structure; luciferase from a wrong prediction", HEADER, rows)


def scores() -> None:
    luciferase = peak_sets()["gluc"]

    def rows() -> Iterator[Sequence[object]]:
        for name in ("7d2o_nmr", "af_state1", "af_state2", "colab_001"):
            model = data("nmr", "predicted", "gluc", f"{name}.pdb.gz")
            summary = molconf.check(model, luciferase.files, **luciferase.options).summary()
            trusted = "yes" if summary["verdict"]["trusted"] else "no"
            yield name, f"{summary['peak_scores']['dp']:.2f}", trusted

    table("Models of luciferase against its peaks", ["Models", "DP", "Trusted"], rows())


if __name__ == "__main__":
    warnings.simplefilter("ignore", molconf.InputWarning)
    run(sets, starts, scores)
