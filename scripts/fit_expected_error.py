"""Fit the floor and the scale of molconf/validation/reliability.py to deposited ensembles.

PYTHONPATH=benchmarks MOLCONF_DATA=... python scripts/fit_expected_error.py nucleotide

The argument is peptide or nucleotide. benchmarks/entries.toml lists the entries, and
benchmarks/set_aside.toml those that the fit leaves out.
"""

import sys
import warnings
from itertools import product

import numpy as np

import molconf
from common import is_set_aside
from molconf.validation.reliability import CALIBRATIONS
from sets import archive_sets


def main(kind: str) -> None:
    floor, scale = CALIBRATIONS[kind]
    rows = []
    for one in archive_sets(kind):
        try:
            summary = one.fold(models=10).summary()
        except molconf.InputError as refusal:
            print(one.name, "refused:", refusal)
            continue
        moved = np.sqrt(summary["expected_error"] ** 2 - floor**2) / scale
        is_aside = is_set_aside("archive", one.entry)
        rows.append((moved, summary["core_rmsd"], is_aside, summary["converged"]))
        print(one.name, "set aside" if is_aside else "training", f"{moved:.2f}", end=" ")
        print(f"{summary['core_rmsd']:.2f}", summary["converged"], flush=True)
    moved, actual, aside, _ = np.transpose(rows)

    def misfit(constants: tuple[float, float]) -> float:
        ratios = np.log(actual / np.hypot(constants[0], constants[1] * moved))[aside == 0]
        return float(np.maximum(0.65 * ratios, -0.35 * ratios).sum())  # rather too large

    best = min(product(np.arange(0.2, 2.5, 0.02), np.arange(0.5, 2.5, 0.02)), key=misfit)
    ratios = (actual / np.hypot(best[0], best[1] * moved))[aside == 1]
    print(f"Floor {best[0]:.2f} Å, scale {best[1]:.2f}. Set aside: median", end=" ")
    print(f"{np.median(actual[aside == 1]):.2f} Å, at most {ratios.max():.1f} times the expected.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", molconf.InputWarning)
    main(sys.argv[1])
