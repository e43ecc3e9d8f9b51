import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import molconf
from helpers import helix
from molconf import InputError
from molconf.report.paper import paper_table
from molconf.validation.domains import domain_figures, domains_of, judged_domains


def hinged(ensemble, angles):
    """The first model, with the residues from the 35th on turned about that residue."""
    xyz = ensemble.coordinates[0]
    turned = ensemble.molecule.residue_index >= 35
    pivot = xyz[turned][0]
    turns = Rotation.from_euler("xy", np.c_[angles, angles[::-1]], degrees=True)
    return np.array([np.where(turned[:, None], t.apply(xyz - pivot) + pivot, xyz) for t in turns])


def test_two_domains_each_get_their_own_precision(capsid):
    molecule = capsid.molecule
    models = hinged(capsid, np.array([0, 60, -70, 130]))
    first, second = domains_of(molecule, models)
    places = molecule.residue_index
    assert first[places < 33].all() and second[places > 37].all()
    figures = [domain_figures(molecule, models, domain) for domain in (first, second)]
    assert max(domain["backbone"] for domain in figures) < 0.4
    verdicts = judged_domains(figures, [0.8, 2.5], ["part_swings"])
    assert [domain["trusted"] for domain in verdicts] == [True, False]
    assert not judged_domains(figures, [0.8, 0.8], ["clashes"])[0]["trusted"]


def test_one_fold_has_no_domains(capsid):
    assert not domains_of(capsid.molecule, hinged(capsid, np.array([0, 1, -1])))


def test_a_selection_overrules_the_ordered_residues():
    ensemble = molconf.fold(helix(), sequence="helix.seq", models=3, select="A:3-8")
    ensemble.save("a.h5")
    for summary in (ensemble.summary(), molconf.load("a.h5").summary()):
        assert summary["precision"]["ordered_ranges"] == ["A 3–8"]
    with pytest.raises(InputError, match="Z"):
        molconf.fold(helix(), sequence="helix.seq", select="Z")


def test_the_counts_of_the_paper_table_add_up(assigned):
    table = paper_table(assigned.summary())
    counts = {label: float(text.replace(",", "")) for label, text in table["Restraints"]}
    noes, *ranges = list(counts.values())[:5]
    assert noes == sum(ranges)
    assert counts["All restraints"] == noes + counts["Dihedrals"]
    assert counts["for each residue"] == pytest.approx(counts["All restraints"] / 51, abs=0.05)
    assert "±" in dict(table["Precision (RMSD from the mean)"])["Backbone"]
    assert "DP" in dict(table["Scores against the peaks"])
