"""Where each atom's shift usually lies, by the BMRB's statistics."""

import csv
from functools import cache
from importlib.resources import files

import numpy as np

from molconf._memory import remembered
from molconf.chemistry.molecule import Molecule, residues_of, standard_names
from molconf.numerics.arrays import Floats

_WIDTHS = np.arange(10.0, 90.0, 0.05)  # ppm
_ODD_DEVIATIONS = 5.0  # standard deviations from the usual shift
_FEWEST_ALIASED = 10  # odd shifts; fewer are no sign of aliasing
_ALIPHATIC = 90.0  # ppm


@cache
def _statistics() -> dict[tuple[str, str], tuple[float, float]]:
    text = files("molconf_datasets").joinpath("shift_statistics.csv").read_text("utf-8")
    _, *rows = csv.reader(text.splitlines())
    return {(residue, atom): (float(mean), float(spread)) for residue, atom, mean, spread in rows}


@remembered
def usual_shifts(molecule: Molecule) -> tuple[Floats, Floats]:
    """For each atom the mean and the standard deviation in ppm, or NaN."""
    kinds = [r.template.name if r.template else "" for r in residues_of(molecule)]
    keys = zip((kinds[k] for k in molecule.residue_index), standard_names(molecule).tolist())
    found = np.array([_statistics().get(key, (np.nan, np.nan)) for key in keys])
    return found[:, 0], found[:, 1]


def likelihood(misses: Floats, deviations: Floats) -> Floats:
    """In ppm⁻¹. Student's t with four degrees of freedom, since ring currents give long tails."""
    scale = 0.8 * deviations
    return 0.375 / scale * (1 + (misses / scale) ** 2 / 4) ** -2.5


def unaliased(molecule: Molecule, values: Floats, stated: list[float]) -> tuple[Floats, float]:
    """Move aliphatic carbons that are stored at their aliased positions; also give the width.

    `stated` are the spectra's own widths, which are preferred. The width is 0 if nothing moved.
    """
    mean, deviation = usual_shifts(molecule)
    aliphatic = np.flatnonzero(
        (molecule.element == "C") & np.isfinite(values) & (mean < _ALIPHATIC)
    )
    misses = values[aliphatic] - mean[aliphatic]
    spread = deviation[aliphatic]
    if (odd := (np.abs(misses) > _ODD_DEVIATIONS * spread).sum()) < _FEWEST_ALIASED:
        return values, 0.0
    widths = np.r_[[width for width in stated if width > _WIDTHS[0]], _WIDTHS]
    folded = misses - widths[:, None] * np.rint(misses / widths[:, None])
    fits = np.log(likelihood(folded, spread)).mean(1) - 0.05 * np.isin(widths, stated, invert=True)
    best = int(np.argmax(fits + 0.02 * np.log(widths)))
    window = np.ptp(np.quantile(values[aliphatic], [0.05, 0.95]))
    if (np.abs(folded[best]) > _ODD_DEVIATIONS * spread).sum() > 0.1 * odd or window > 1.2 * widths[
        best
    ]:
        return values, 0.0
    values = values.copy()
    values[aliphatic] = mean[aliphatic] + folded[best]
    return values, float(widths[best])
