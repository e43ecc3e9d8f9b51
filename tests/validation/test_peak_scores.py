from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import molconf
from helpers import entry, invoke
from molconf.experiment.placing import place_models
from molconf.io.inputs import Input, choice_of
from molconf.validation.doubts import unexplained_peaks


@pytest.fixture
def predicted():
    """As a predictor writes it: no hydrogens, other numbers, a tag cut off, pLDDT as B."""
    structure = entry("1LCD")
    del structure[1:]
    for name in ("B", "C"):
        structure[0].remove_chain(name)
    structure.remove_hydrogens()
    chain = structure[0]["A"]
    del chain[0]
    for place, residue in enumerate(chain):
        residue.seqid.num += 100
        for atom in residue:
            atom.b_iso = 30 if place > len(chain) - 3 else 92 - place / 10
    structure.write_pdb("predicted.pdb")
    return "predicted.pdb"


def test_a_model_is_laid_on_the_molecule_by_its_sequence(predicted, headpiece):
    model = Input(predicted).structure(choice_of())
    placed = place_models(
        headpiece.molecule, model.molecule, model.coordinates, model.b_factors, ""
    )
    residue = headpiece.molecule.residue_index
    assert np.isnan(placed.coordinates[0, residue == 0]).all()
    assert np.isfinite(placed.coordinates[0, residue == 20]).all()
    assert placed.trust[residue == 20].min() == 1 > 0.1 > placed.trust[residue == 50].max()


def test_models_are_ranked_by_how_they_explain_the_peaks(predicted):
    right = molconf.check(predicted)
    xyz = right.coordinates.copy()
    xyz[:, right.molecule.residue_index > 25] += 9
    replace(right, coordinates=xyz).write("broken.pdb")
    summary = invoke("check", "broken.pdb", predicted, "1LCD_peaks.nef", "-o", "a.html")
    best, worst = summary["peak_scores"]["ranking"]
    assert (best["source"], worst["dp"]) == (predicted, summary["peak_scores"]["dp"])
    assert best["dp"] > worst["dp"] + 0.1 and best["recall"] > 0.85
    assert "Peaks against the models" in Path("a.html").read_text("utf-8")


def test_assign_reports_the_same_scores(assigned):
    checked = molconf.check(assigned, "1LCD_peaks.nef").summary()["peak_scores"]
    assert assigned.summary()["peak_scores"]["dp"] == pytest.approx(checked["dp"], abs=0.03)


@pytest.mark.parametrize(
    ("model", "peaks", "shifts", "dp"),
    [
        ("2kw6/af_state1.pdb.gz", "2kw6/*.list.gz", "../peaks/2kw6/shifts.txt", 0.78),
        ("gluc/af_state1.pdb.gz", "gluc/[cn]1*.gz", "gluc/newcs.bmrb.gz", 0.63),
    ],
)
def test_dp_agrees_with_asdp(data, model, peaks, shifts, dp):
    folder = data / "nmr" / "predicted"
    found = molconf.check(folder / model, sorted(folder.glob(peaks)), folder / shifts).summary()
    assert found["peak_scores"]["dp"] == pytest.approx(dp, abs=0.05)


def test_lists_without_their_local_peaks_give_no_dp(assigned):
    """Those peaks set the scale, and without them any model would score above 1."""
    amides = assigned.restraints.spectra[0]
    names = assigned.molecule.name
    residue = assigned.molecule.residue_index

    def is_local(peak):
        atoms = [atoms[0] for one in peak.assignments[:1] for atoms in one if atoms]
        return "HA" in names[atoms] and np.ptp(residue[atoms]) == 0

    amides = amides._replace(peaks=tuple(peak for peak in amides.peaks if not is_local(peak)))
    molconf.write_restraints("a.nef", replace(assigned.restraints, spectra=(amides,)))
    summary = molconf.check(assigned, "a.nef").summary()
    assert summary["peak_scores"]["dp"] is None


@pytest.mark.parametrize(
    ("dp", "codes"), [(None, ["no_dp"]), (0.5, ["low_dp"]), (0.6, ["borderline_dp"]), (0.8, [])]
)
def test_only_a_clear_score_is_trusted(dp, codes):
    assert [doubt.text.code for doubt in unexplained_peaks({"dp": dp})] == codes
