"""Whether false NOEs are found, and whether the expected error and the verdict hold."""

import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import molconf
from common import run, table
from sets import Set, nef_sets, suitable_entries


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


def calibration() -> None:
    summaries = [one.fold(models=10).summary() for one in suitable_entries("peptide")]
    actual, expected, trusted = (
        np.array([s[key] for s in summaries])
        for key in ("core_rmsd", "expected_error", "converged")
    )
    rows = [
        ("Median core RMSD from the deposition", float(np.median(actual))),
        ("Within 1.5 Å", f"{np.mean(actual <= 1.5):.0%}"),
        ("Within twice the expected error", f"{np.mean(actual <= 2 * expected):.0%}"),
        ("Median of expected over actual", float(np.median(expected / actual))),
        (
            "Doubted, of those over 3 Å off",
            f"{(~trusted[actual > 3]).sum()} of {(actual > 3).sum()}",
        ),
        (
            "Doubted, of those within 1 Å",
            f"{(~trusted[actual <= 1]).sum()} of {(actual <= 1).sum()}",
        ),
    ]
    table(f"{len(summaries)} archive entries, 10 models", ["Figure", "Value"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", molconf.InputWarning)
    run(false, calibration)
