"""Whether false NOEs are found, and whether the expected error and the verdict hold."""

import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import molconf
from common import is_set_aside, run, table
from sets import Set, archive_sets, nef_sets


def _false_noes(one: Set, clean: molconf.Ensemble, share: float, path: Path) -> None:
    """Between backbone protons that lie over 10 Å apart in every deposited model."""
    known, rng = molconf.check(one.deposited), np.random.default_rng(0)
    atoms = np.flatnonzero(
        np.isin(known.molecule.name, ["H", "HA"])
        & np.isin(known.molecule.labels, clean.molecule.labels)
    )
    nearest = np.min([cdist(xyz[atoms], xyz[atoms]) for xyz in known.coordinates], axis=0)
    pairs = rng.permutation(atoms[np.argwhere(np.triu(nearest > 10))])[
        : int(share * len(clean.restraints.distances))
    ]
    rows = (
        ",".join(
            [
                *" ".join(known.molecule.labels[a] for a in pair).split(),
                f"{rng.uniform(4, 5.5):.2f}",
            ]
        )
        for pair in pairs
    )
    path.write_text(
        "chain1,resnum1,resname1,atom1,chain2,resnum2,resname2,atom2,upper\n" + "\n".join(rows)
    )


def false() -> None:
    def rows() -> Iterator[Sequence[object]]:
        for one in nef_sets():
            clean = one.fold(models=10)
            for share in (0.05, 0.2) if clean.converged else ():
                with tempfile.TemporaryDirectory() as folder:
                    _false_noes(one, clean, share, path := Path(folder, "false.csv"))
                    spoiled = one._replace(files=[*one.files, path]).fold(
                        models=10, method="preeedm"
                    )
                made_up = spoiled.restraints.distances["file"] == 1
                listed = np.isin(np.arange(len(made_up)), spoiled.outliers)
                errors = (f"{e.comparison.core_rmsd:.2f}" for e in (clean, spoiled))
                yield (
                    one.name,
                    f"{share:.0%}",
                    *errors,
                    f"{listed[made_up].mean():.1%}",
                    f"{listed[~made_up].mean():.1%}",
                    spoiled.seconds / clean.seconds,
                )

    table(
        "preeedm, 10 models",
        ["Set", "False", "Clean RMSD", "RMSD", "False listed", "True listed", "Time ratio"],
        rows(),
    )


def _calibration(kind: str) -> None:
    def rows() -> Iterator[Sequence[object]]:
        for title, is_aside in (("fitted", False), ("set aside", True)):
            sets = [s for s in archive_sets(kind) if is_set_aside("archive", s.entry) == is_aside]
            summaries = [one.fold(models=10).summary() for one in sets]
            actual, expected, trusted = (
                np.array([summary[key] for summary in summaries])
                for key in ("core_rmsd", "expected_error", "converged")
            )
            is_wrong = actual > np.maximum(2, 2 * expected)
            counts = (actual <= 2 * expected, trusted, trusted & is_wrong)
            yield f"{len(sets)} {title}", float(np.median(actual)), *(c.sum() for c in counts)

    header = ["Entries", "Median core RMSD", "Within twice the expected error", "Trusted"]
    table("10 models", [*header, "Trusted, yet beyond that and 2 Å"], rows())


def proteins() -> None:
    _calibration("peptide")


def nucleic_acids() -> None:
    _calibration("nucleotide")


if __name__ == "__main__":
    warnings.simplefilter("ignore", molconf.InputWarning)
    run(false, proteins, nucleic_acids)
