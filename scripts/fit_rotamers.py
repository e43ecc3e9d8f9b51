"""Fit how the wells of χ1 depend on φ and ψ, and write molconf/building/wells.json.

PYTHONPATH=benchmarks MOLCONF_DATA=... python scripts/fit_rotamers.py

The angles are those of the PDB chains in UCBShift's data set, from THGLab/CSpred. The entries on
which benchmarks/complete.py measures are left out.
"""

import json
from pathlib import Path

import gemmi
import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import log_softmax

from common import data, loop_entries
from molconf.building.library import backbone_features, well_of

RIDGE = 0.7  # on the squared weights, so that empty regions keep the usual shares


def fitted(features: np.ndarray, wells: np.ndarray) -> np.ndarray:
    """Return the weights (3, terms) of a multinomial logistic regression."""
    seen = np.eye(3)[wells]
    ridge = np.r_[0.01, np.full(features.shape[1] - 1, RIDGE)]

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        weights = flat.reshape(3, -1)
        logs = log_softmax(features @ weights.T, axis=1)
        slope = (np.exp(logs) - seen).T @ features + 2 * ridge * weights
        return (ridge * weights**2).sum() - (seen * logs).sum(), slope.ravel()

    return minimize(loss, np.zeros(3 * len(ridge)), jac=True, method="L-BFGS-B").x.reshape(3, -1)


if __name__ == "__main__":
    table = pd.read_csv(data("reference", "ucbshift_angles.tsv.gz"), sep="\t")
    measured = "|".join(loop_entries())
    table = table[~table["file"].str.contains(measured, case=False)]
    table = table.dropna(subset=["phi", "psi", "chi1"])
    weights = {
        gemmi.find_tabulated_residue(name).one_letter_code: fitted(
            backbone_features(rows["phi"].to_numpy(), rows["psi"].to_numpy()),
            well_of(rows["chi1"].to_numpy()),
        )
        .round(2)
        .tolist()
        for name, rows in table.groupby("resname")
        if name not in ("ALA", "GLY") and len(rows) > 500
    }
    lines = (f'"{letter}": {json.dumps(rows)}' for letter, rows in weights.items())
    path = Path(__file__).parents[1] / "molconf" / "building" / "wells.json"
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
