import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import molconf
from molconf import InputError

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize("which", ["capsid", "headpiece"])
def test_a_run_comes_back_whole(request, which):
    ensemble = request.getfixturevalue(which)
    ensemble.save("run.h5")
    loaded = molconf.load("run.h5")
    assert loaded.summary() == ensemble.summary()
    assert (loaded.options, loaded.versions) == (ensemble.options, ensemble.versions)
    for name in ("coordinates", "history", "energies", "unrefined"):
        assert np.array_equal(getattr(loaded, name), getattr(ensemble, name))


@pytest.mark.parametrize("name", ["bounds", "nmr"])
def test_version_1_still_opens(name):
    expected = json.loads((FIXTURES / "runs_v1.json").read_text("utf-8"))[name]
    loaded = molconf.load(FIXTURES / f"{name}_v1.h5")
    assert loaded.coordinates[:, -1] == pytest.approx(np.array(expected["last_atom"]))
    assert loaded.molecule.labels[-1] == expected["last_label"]
    assert loaded.restraints.describe(0) == expected["first_restraint"]
    assert (len(loaded.restraints), loaded.options["seed"]) == (expected["restraints"], 7)
    assert loaded.rmsd == pytest.approx(expected["rmsd"])
    loaded.report("a.html")
    assert loaded.source in Path("a.html").read_text("utf-8")


def datasets(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {name: file[name][()] for name in names if isinstance(file[name], h5py.Dataset)}


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.h5")), ids=lambda path: path.stem)
def test_every_stored_entry_survives_opening_and_saving(path):
    molconf.load(path).save("again.h5")
    again = datasets("again.h5")
    for name, values in datasets(path).items():
        if name.endswith("/details"):
            assert json.loads(values[0]).items() <= json.loads(again[name][0]).items(), name
        elif columns := values.dtype.names:  # a later version may have more
            assert all(values[c].tobytes() == again[name][c].tobytes() for c in columns), name
        else:
            assert values.tobytes() == again[name].tobytes(), name


def test_version_2_still_opens():
    dimer, assigned = (molconf.load(FIXTURES / f"{name}_v2.h5") for name in ("dimer", "peaks"))
    assert dimer.restraints.rdcs["value"][:4].tolist() == [12, 12, 9, 9]
    assert dimer.restraints.j_couplings["value"].tolist() == [4.2, 4.2]
    assert (len(dimer.restraints.dihedral_choices), dimer.restraints.symmetry) == (8, 2)
    assert dimer.expected_error == pytest.approx(2.49, abs=0.01)
    assert "leave the fold open" in dimer.summary()["verdict"]["warnings"][0]
    assert assigned.summary()["assignment"]["peaks"] == 4056
    assert assigned.coordinates[0, -1] == pytest.approx([-16.957, 1.432, 11.534], abs=1e-3)


def test_version_3_still_opens():
    loaded = molconf.load(FIXTURES / "peaks_v3.h5")
    experiment = loaded.restraints
    assert [len(listed.peaks) for listed in experiment.spectra] == [748, 3308]
    assert len(experiment.shift_lists[0].shifts) == 507
    assert experiment.stereo.any(1).sum() == 20748
    assert loaded.summary()["peak_scores"]["dp"] == pytest.approx(0.951, abs=1e-3)
    assert loaded.coordinates[0, -1] == pytest.approx([17.708, 7.648, -3.189], abs=1e-3)


def test_a_newer_version_asks_for_an_upgrade(capsid):
    capsid.save("run.h5")
    with h5py.File("run.h5", "r+") as file:
        file.attrs["format_version"] = 5
    with pytest.raises(InputError, match=r"version 5.*Upgrade"):
        molconf.load("run.h5")


def test_damage_is_noticed(capsid):
    capsid.save("run.h5")
    Path("cut.h5").write_bytes(Path("run.h5").read_bytes()[:5000])
    with h5py.File("run.h5", "r+") as file:
        file["ensemble/coordinates"][0, 0, 0] = 0
    for name in ("run.h5", "cut.h5"):
        with pytest.raises(InputError, match=f"{name} is damaged"):
            molconf.load(name)


def test_version_4_still_opens():
    kinds, completed = (molconf.load(FIXTURES / f"{name}_v4.h5") for name in ("kinds", "built"))
    counts = kinds.restraints.counts()
    assert [counts[name] for name in ("distances", "rdcs", "j_couplings")] == [1, 1, 1]
    assert kinds.summary()["verdict"]["codes"] == ["fold_open"]
    assert (completed.built.atoms.sum(), completed.built.space_group) == (23, "P 43 21 2")
    assert completed.summary()["built"][0]["residues"] == ["A 175–177"]
