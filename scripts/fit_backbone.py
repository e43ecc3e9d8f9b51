"""Fit the weights of molconf/noesy/backbone.py to deposited structures. It needs scikit-learn.

PYTHONPATH=benchmarks MOLCONF_DATA=... python scripts/fit_backbone.py
"""

import json
import warnings
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

import molconf
from molconf.chemistry.torsions import backbone_torsions, dihedral_angles
from molconf.experiment.copies import first_twins
from molconf.experiment.experiment import Experiment
from molconf.experiment.placing import place_models
from molconf.io.inputs import Input, choice_of
from molconf.noesy.backbone import RANGES, shift_patterns
from molconf.noesy.shifts import merged_shifts
from peak_sets import peak_sets
from sets import nef_set

PEAK_SETS = "2l9r 2lci 2loj 2ltl 2jrm 2jvd 2k5p 2jn8 taf3 gluc 2jr2 2kko basp 2kzn tudor"
NEF_SETS = "1pqx 2k2e 2kcu 2png"
SLACK = 10.0  # degrees by which a range may be missed
TARGET = Path(__file__).parents[1] / "molconf/noesy/backbone.json"


def examples(given: Experiment, reference: Path) -> tuple[np.ndarray, np.ndarray]:
    """Each residue with all its shifts, without HA, and without C too; and the ranges it meets."""
    molecule, values = given.molecule, merged_shifts(given)[0]
    known = Input(reference).structure(choice_of())
    models = place_models(molecule, known.molecule, known.coordinates, None, "").coordinates
    rows = backbone_torsions(molecule)
    angles = np.array([dihedral_angles(models, rows[:, k : k + 4]) for k in (0, 1)])
    places = molecule.residue_index[rows[:, 2]]
    used = np.isfinite(angles.sum((0, 1)) + values[rows[:, 2]]) & (
        first_twins(molecule)[places] == places
    )
    limits = np.array(list(RANGES.values()))[..., None, None, :]
    beyond = np.abs((angles - limits.mean(-1) + 180) % 360 - 180) - np.ptp(limits, axis=-1) / 2
    met = (beyond < SLACK).all(1).mean(1).T[used] > 0.6
    patterns = [
        shift_patterns(molecule, np.where(np.isin(molecule.name, lacking), np.nan, values))[
            places[used]
        ]
        for lacking in ([], ["HA"], ["C"])
    ]
    return np.concatenate(patterns), np.tile(met, (len(patterns), 1))


def main() -> None:
    sets = [(one.experiment(), one.reference) for one in map(peak_sets().get, PEAK_SETS.split())]
    sets += [
        (molconf.read_restraints(one.files), one.deposited)
        for one in map(nef_set, NEF_SETS.split())
    ]
    parts = [examples(*one) for one in sets]
    patterns, met = (np.concatenate(column) for column in zip(*parts))
    entry, weights = np.repeat(range(len(parts)), [len(own) for own, _ in parts]), {}
    for kind, truth in zip(RANGES, met.T):
        model = LogisticRegression(C=0.2, max_iter=500)
        chances = cross_val_predict(
            model, patterns, truth, groups=entry, cv=LeaveOneGroupOut(), method="predict_proba"
        )
        sure = chances[:, 1] > 0.85
        print(
            f"{kind}: {sure[truth].mean():.0%} found, {truth[sure].mean():.0%} right when left out"
        )
        model.fit(patterns, truth)
        weights[kind] = np.r_[model.coef_[0], model.intercept_].round(3).tolist()
    TARGET.write_text(json.dumps(weights).replace("], ", "],\n") + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
