"""From unassigned NOESY peaks to models, with and without a start model."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import molconf
from common import data, run, table
from peak_sets import SET_ASIDE, PeakSet, peak_sets

HEADER = ["Set", "Kind", "Set aside", "Core RMSD", "Expected", "Trusted", "Seconds"]


def _row(one: PeakSet, **more: Any) -> Sequence[object]:
    summary = molconf.assign(one.files, reference=one.reference, **one.options, **more).summary()
    errors = (f"{summary[key]:.2f}" for key in ("core_rmsd", "expected_error"))
    aside, trusted = (
        "yes" if own else "no" for own in (one.name in SET_ASIDE, summary["converged"])
    )
    return one.name, one.kind, aside, *errors, trusted, round(summary["seconds"])


def sets() -> None:
    """Those that need no false peaks or lost shifts. NEF projects keep their other restraints."""
    plain = (one for one in peak_sets().values() if one.spoilt in ("", "peaks 0"))
    table("20 models, seed 0", HEADER, map(_row, plain))


def starts() -> None:
    def rows() -> Iterator[Sequence[object]]:
        for name in ("2k5p", "2kzn", "2kw5"):
            yield _row(peak_sets()[name], start=next(data("nmr", "crystal", name).glob("*.pdb*")))
        yield _row(peak_sets()["gluc"], start=data("nmr", "predicted", "gluc", "colab_001.pdb.gz"))

    table("From a crystal structure; luciferase from a wrong prediction", HEADER, rows())


if __name__ == "__main__":
    warnings.simplefilter("ignore", molconf.InputWarning)
    run(sets, starts)
