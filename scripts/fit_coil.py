"""Fit the series of molconf/building/coil.py to the angles in UCBShift's data set.

PYTHONPATH=benchmarks MOLCONF_DATA=... python scripts/fit_coil.py
"""

import json
from pathlib import Path

import gemmi
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

from common import data, loop_entries
from molconf.building.coil import fourier_terms

TARGET = Path(__file__).parents[1] / "molconf/building/coil.json"
STEP = 5  # degrees
BLUR = 12  # degrees
FLOOR = 2e-5  # of a cell's share
# In kcal/mol for a factor of e. They told near loops from far ones best, among those that
# benchmarks/complete.py does not set aside.
BY_RESIDUE = 7.0
BY_COIL = 3.0
OWN_MAPS = (("GLY",), ("PRO",), ("ILE", "VAL"))


def shares(rows: pd.DataFrame) -> np.ndarray:
    counts = np.histogram2d(rows.phi, rows.psi, 360 // STEP, [[-180, 180]] * 2)[0]
    smooth = gaussian_filter(counts, BLUR / STEP, mode="wrap")
    return (smooth / smooth.sum() + FLOOR).ravel()


def lumped_with(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the residues that share a Ramachandran map with this one."""
    for names in OWN_MAPS:
        if name in names:
            return rows[rows.resname.isin(names)]
    return rows[~rows.resname.isin(sum(OWN_MAPS, ()))]


def main() -> None:
    rows = pd.read_csv(data("reference", "ucbshift_angles.tsv.gz"), sep="\t").dropna(
        subset=["phi", "psi"]
    )
    measured = [entry.upper() for entry in loop_entries()]
    rows = rows[~rows.file.str[:4].str.upper().isin(measured)]
    coil = rows[~rows.dssp.isin(["H", "E"])]
    centres = np.arange(-180 + STEP / 2, 180, STEP)
    terms = fourier_terms(*np.meshgrid(centres, centres, indexing="ij")).reshape(
        len(centres) ** 2, -1
    )
    series = {}
    for name in sorted(coil.resname.value_counts().index[:20]):
        own, lumped = shares(coil[coil.resname == name]), shares(lumped_with(name, coil))
        energies = -BY_RESIDUE * np.log(own / lumped) - BY_COIL * np.log(
            lumped / shares(lumped_with(name, rows))
        )
        weights = lumped**0.25  # the fit matters most where residues lie
        fitted = np.linalg.lstsq(terms * weights[:, None], energies * weights, rcond=None)[0]
        series[gemmi.find_tabulated_residue(name).one_letter_code] = fitted.round(2).tolist()
    TARGET.write_text(json.dumps(series).replace("], ", "],\n") + "\n")


if __name__ == "__main__":
    main()
