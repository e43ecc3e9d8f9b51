"""From the bundled, simulated peaks; and the same peaks as other programs and people leave them."""

import re
from pathlib import Path

import numpy as np
import pynmrstar
import pytest

import molconf
from helpers import invoke, meaning, write
from molconf import InputError
from molconf._codes import codes_of
from molconf.chemistry.molecule import residues_of, take_atoms
from molconf.experiment.floating_shifts import stated_atoms
from molconf.io.gathering import Reading
from molconf.io.inputs import Input, choice_of
from molconf.io.spectra.project import holds_only_peaks, project_from
from molconf.noesy.evidence import with_proposed_shifts
from molconf.noesy.project import Overrides
from molconf.noesy.support import is_local
from molconf.noesy.usual_shifts import unaliased, usual_shifts
from molconf.numerics.threads import silent
from molconf.protocols.bonding import find_links
from molconf.protocols.peaks import prepare_peaks, understand_spectra
from molconf.protocols.stages import Run


def understood(*sources, keep=False, **stated):
    given = project_from([Input(source) for source in sources], Reading(choice_of()), keep)
    return prepare_peaks(given, Overrides(**stated, keep_assignments=keep))


@pytest.fixture(scope="module")
def example():
    return molconf.read_restraints("1LCD_peaks.nef")


def residue_names(example):
    return [residue.resname for residue in residues_of(example.molecule)]


@pytest.fixture
def carbon(example):
    """Writes a.prot and a.seq, and gives the positions of the carbon list as C, h, H."""
    write("a.seq", "\n".join(residue_names(example)))
    write_shifts(example.shift_lists[0].shifts)
    return np.array([peak.position for peak in example.spectra[1].peaks])


@pytest.fixture
def short(example, carbon):
    """The same for the first 18 residues, and the peaks that their shifts could explain."""
    shifts = [shift for shift in example.shift_lists[0].shifts if int(shift.atom.resnum) <= 18]
    write("a.seq", "\n".join(residue_names(example)[:18]))
    write_shifts(shifts)
    candidates = understood("1LCD_peaks.nef").candidates
    resonances, first = candidates.spectra[1].resonances, len(example.spectra[0].peaks)
    inside = (resonances.residue[resonances.group[candidates.ends]] < 18).all(1)
    peaks = np.unique(candidates.peak[inside & (candidates.match > 10)]) - first
    return carbon[peaks[peaks >= 0]]


def write_shifts(shifts):
    write(
        "a.prot",
        "".join(
            f"{k} {s.value:.3f} 0.0 {s.atom.name} {s.atom.resnum}\n"
            for k, s in enumerate(shifts, 1)
        ),
    )


def sparky(positions):
    rows = (" ".join(f"{value:.3f}" for value in row) + " 10000\n" for row in positions)
    titles = " ".join(f"w{k + 1}" for k in range(positions.shape[1]))
    return write("c.list", f"{titles} Data Height\n" + "".join(rows))


def test_peaks_become_the_fold(assigned):
    summary = assigned.summary()
    assert summary["core_rmsd"] < 1.2 and summary["verdict"]["trusted"]
    assert summary["core_rmsd"] < 2 * summary["expected_error"] < 3
    found = summary["assignment"]
    assert 0.02 < len(found["unexplained"]) / found["peaks"] < 0.08
    assert (
        found["assigned"] + found["diagonal_or_water"] + len(found["unexplained"]) == found["peaks"]
    )
    assert summary["simulated"]


def test_the_written_project_links_peaks_to_restraints(assigned):
    assigned.write("a.nef")
    assert meaning(molconf.read_restraints("a.nef")) == meaning(assigned.restraints)
    entry = pynmrstar.Entry.from_file("a.nef")
    links = entry.get_loops_by_category("_nef_peak_restraint_link")[0].data
    assert (
        len(links)
        == (assigned.peaks.peaks["restraint"] >= 0).sum()
        > len(assigned.restraints.distances)
    )
    spectrum, peak, listed, restraint = links[0]
    named = [
        row[1:]
        for row in entry[spectrum]["_nef_peak"].get_tag(
            ["peak_id", "sequence_code_2", "sequence_code_3"]
        )
        if row[0] == peak
    ]
    rows = entry[listed]["_nef_distance_restraint"].get_tag(
        ["restraint_id", "sequence_code_1", "sequence_code_2"]
    )
    assert sorted(named[0]) in [sorted(row[1:]) for row in rows if row[0] == restraint]
    assert understood("a.nef", keep=True).candidates.from_file.mean() > 0.5
    assert not understood("a.nef").candidates.from_file.any()
    assert holds_only_peaks(Input("1LCD_peaks.nef")) and not holds_only_peaks(Input("a.nef"))


def test_peaks_shifts_and_restraints_name_the_same_proton(short):
    """The shifts say HB2 and HB3 throughout, as CYANA's do, and the models exchange many."""
    names = {"x": "2", "y": "3"}
    text = re.sub(
        r" (H[A-E])([xy]) ", lambda f: f" {f[1]}{names[f[2]]} ", Path("a.prot").read_text()
    )
    ensemble = molconf.assign(sparky(short), write("a.prot", text), sequence="a.seq", models=1)
    experiment, molecule = ensemble.restraints, ensemble.molecule
    (shifts,) = (own.shifts for own in experiment.shift_lists)
    assert sum(stated_atoms(molecule, shift) != shift.atoms for shift in shifts) > 4
    meant = np.where((experiment.stereo < 2).all(1)[:, None], experiment.pairs, -1)
    restrained = np.split(meant, experiment.starts[1:-1])
    for peak, row in zip(experiment.spectra[0].peaks, ensemble.peaks.peaks["restraint"]):
        if row >= 0:
            assert all(np.isin(atoms, restrained[row]).any() for atoms in peak.assignments[0][1:])
    # The list that goes back to Sparky keeps the user's names.
    values = {(s.atom.resnum, s.stated): s.value for s in shifts if s.stated}
    for line in ensemble.write_peaks("out")[1].read_text().splitlines()[1:]:
        label, *position = line.split()
        for end, at in zip(label.split("-")[1:], position[1:]):
            if (found := re.fullmatch(r"\D(\d+)(H\w[23])", end)) and found.groups() in values:
                assert values[found.groups()] == pytest.approx(float(at), abs=0.07)


def test_a_list_is_a_repeat_only_with_the_same_intensities(carbon):
    text = Path(sparky(carbon)).read_text()
    longer = write("d.list", re.sub(" 10000", lambda found: f" {found.start()}", text))
    sources = "a.prot", "a.seq", "c.list", write("e.list", text), longer

    def used(**stated):
        return [one.peaks.source for one in understood(*sources, **stated).candidates.spectra]

    assert used() == ["c.list", "d.list"]
    assert used(lists={"e.list": "plain"}) == ["c.list", "e.list", "d.list"]


def test_a_list_is_filtered_by_an_option_and_not_by_its_name(carbon):
    name = write("c13_filtered.list", Path(sparky(carbon[::8])).read_text())
    reading = Reading(choice_of(), "a.seq", copies=2)
    given = project_from([Input(name), Input("a.prot")], reading, False)
    for lists, is_filtered in (({}, False), ({name: "filtered"}, True)):
        found, (spectrum,), _ = understand_spectra(given, Overrides(lists=lists))
        assert spectrum.is_filtered == is_filtered
        assert ("list_filtered" in codes_of(found.notes)) == (not lists)


@pytest.fixture
def distant(example, carbon):
    """A list of the peaks that match no pair within two residues well."""
    candidates = understood("1LCD_peaks.nef").candidates
    resonances, first = candidates.spectra[1].resonances, len(example.spectra[0].peaks)
    is_local = np.ptp(resonances.residue[resonances.group[candidates.ends]], axis=1) <= 2
    peaks = np.setdiff1d(candidates.peak, candidates.peak[is_local & (candidates.match > 10)])
    return sparky(carbon[peaks[peaks >= first] - first])


def test_a_list_without_local_peaks_is_taken_as_filtered_unless_overruled(distant):
    reading = Reading(choice_of(), "a.seq", copies=2)
    given = project_from([Input(distant), Input("a.prot")], reading, False)
    for lists in ({}, {distant: "plain"}):
        found, (spectrum,), _ = understand_spectra(given, Overrides(lists=lists))
        assert spectrum.is_filtered == ("list_filtered" in codes_of(found.notes)) == (not lists)


def test_a_list_without_local_peaks_gets_no_offset_by_chance(distant):
    (spectrum,) = understood(distant, "a.prot", "a.seq").candidates.spectra
    assert not spectrum.is_filtered and abs(spectrum.axes.second.proton.offset) < 0.02


def test_too_many_candidates_are_cut_to_the_local_ones_and_the_best_matches(monkeypatch):
    whole = understood("1LCD_peaks.nef").candidates
    monkeypatch.setattr("molconf.noesy.candidates._MOST_CANDIDATES", len(whole.strip))
    evidence = understood("1LCD_peaks.nef")
    capped, resonances = evidence.candidates, evidence.resonances
    assert "candidates_capped" in codes_of(evidence.experiment.notes) and not whole.is_capped.any()
    assert is_local(capped, resonances).sum() == is_local(whole, resonances).sum()
    assert np.bincount(capped.peak[~is_local(capped, resonances)]).max() == 1
    assert capped.crowding == pytest.approx(whole.crowding)
    best = np.zeros((2, len(whole.strip)))
    for row, candidates in zip(best, (whole, capped)):
        np.maximum.at(row, candidates.peak, candidates.match)
    assert (best[0] == best[1]).all()


def test_a_saved_run_keeps_the_peaks(assigned):
    assigned.save("a.h5")
    loaded = molconf.load("a.h5")
    assert loaded.summary() == assigned.summary()
    assert np.array_equal(loaded.peaks.peaks, assigned.peaks.peaks)
    loaded.report("a.html")
    assert '<section id="peaks"' in Path("a.html").read_text("utf-8")


def test_axes_offsets_and_aliasing_are_found(carbon):
    plain = understood(sparky(carbon), "a.prot", "a.seq").candidates
    moved = carbon + np.array([1.3, 0.05, -0.08])
    moved[:, 0] = (moved[:, 0] - 20) % 27.5 + 20
    found = understood(sparky(moved[:, [2, 0, 1]]), "a.prot", "a.seq").candidates
    axes = found.spectra[0].axes
    (carbons,) = axes.first.heavy
    assert (axes.bonds(), carbons.element) == (((0, 1),), "C")
    assert (carbons.width, carbons.offset) == pytest.approx((27.5, 1.3), abs=0.1)
    assert [end.proton.offset for end in axes] == pytest.approx((-0.08, 0.05), abs=0.005)
    assert len(set(found.peak)) > 0.98 * len(set(plain.peak))


def test_an_aliased_axis_of_protons_is_found(carbon):
    moved = carbon.copy()
    moved[:, 1] = (moved[:, 1] + 0.5) % 6.2 - 0.5
    (spectrum,) = understood(sparky(moved), "a.prot", "a.seq").candidates.spectra
    assert spectrum.axes.second.proton.width == pytest.approx(6.2, abs=0.01)


def test_options_override_what_is_found(carbon):
    stated = {
        "axes": {"c.list": "ChH"},
        "referencing": {"c.list": (0.1, 0.01, 0.0)},
        "tolerances": {"H": 0.02},
    }
    spectrum = understood(sparky(carbon), "a.prot", "a.seq", **stated).candidates.spectra[0]
    assert [end.proton.offset for end in spectrum.axes] == [0.0, 0.01]
    assert (spectrum.axes.first.heavy[0].offset, spectrum.proton_tolerance) == (0.1, 0.02)
    with pytest.raises(InputError, match=r"no peak list n\.list.*c\.list"):
        understood("c.list", "a.prot", "a.seq", axes={"n.list": "NhH"})


def test_two_dimensions(carbon):
    candidates = understood(sparky(carbon[:, 1:]), "a.prot", "a.seq").candidates
    assert len(set(candidates.peak)) > 0.85 * len(carbon)


def test_an_hsqc_and_a_tocsy_are_refused(carbon):
    found = understood(sparky(carbon), "a.prot", "a.seq")
    candidates, resonances = found.candidates, found.resonances
    within = np.ptp(resonances.residue[resonances.group[candidates.ends]], axis=1) == 0
    for positions in (carbon[:, [0, 2]], carbon[np.unique(candidates.peak[within])]):
        with pytest.raises(InputError, match=r"c\.list is no NOESY"):
            molconf.assign(sparky(positions), "a.prot", "a.seq")


def test_too_few_shifts_are_refused(example, carbon):
    shifts = example.shift_lists[0].shifts
    write_shifts(shift for shift in shifts if shift.atom.name in ("H", "N", "CA", "HA"))
    with pytest.raises(InputError, match=r"a\.prot: only \d+ of \d+ protons have a shift"):
        molconf.assign(sparky(carbon), "a.prot", "a.seq")


def test_shifts_of_another_sequence_are_refused(example, carbon):
    write("a.seq", "\n".join(residue_names(example)[::-1]))
    with pytest.raises(InputError, match="another sequence"):
        molconf.assign(sparky(carbon), "a.prot", "a.seq")


def test_the_command_does_not_trust_a_fold_from_noise(short):
    short[:, 1] = np.random.default_rng(0).permutation(short[:, 1])
    summary = invoke("assign", sparky(short[::3]), "a.prot", "--sequence", "a.seq", "--models", 2)
    assert summary["files"] == ["c_assign.pdb", "c_assign.html", "c_assign.nef"]
    assert not summary["converged"] and not summary["verdict"]["trusted"]


def test_a_batch_assigns_a_project_that_has_only_peaks(short):
    molconf.write_restraints("a.nef", molconf.read_restraints(sparky(short), "a.prot", "a.seq"))
    (row,) = molconf.batch(["a.nef"], "runs", models=2, method="preeedm", workers=1)
    assert row["status"] == "done", row["message"]
    assert "--method" in row["message"]
    assert Path("runs", row["model"]).with_suffix(".nef").exists()


def test_a_run_checked_against_other_restraints_forgets_what_its_own_showed(assigned):
    assigned.save("a.h5")
    checked = molconf.check("a.h5", "1LCD_simulated.nef")
    assert (checked.expected_error, checked.peaks) == (None, None)
    assert not {"assignment", "expected_error"} & checked.summary().keys()


def test_shifts_at_their_aliased_positions_are_unfolded(example):
    mean, deviation = usual_shifts(example.molecule)
    true = np.random.default_rng(0).normal(mean, deviation / 2)
    stored = np.where((example.molecule.element == "C") & (true < 90), (true - 30) % 24 + 30, true)
    values, width = unaliased(example.molecule, stored, [24.0])
    assert width == 24 and values == pytest.approx(true, nan_ok=True)
    assert unaliased(example.molecule, true, [24.0])[1] == 0


def test_a_deuterated_sample_is_recognised(example, carbon):
    def is_left(atom):
        methyl = atom.resname in ("LEU", "VAL", "ILE") and atom.name.endswith("%")
        return atom.name[0] != "H" or atom.name == "H" or methyl

    write_shifts(shift for shift in example.shift_lists[0].shifts if is_left(shift.atom))
    peaks = sparky(np.array([peak.position for peak in example.spectra[0].peaks]))
    found = understood(peaks, "a.prot", "a.seq")
    assert found.resonances.deuterated and found.resonances.completeness > 0.9
    with pytest.raises(InputError, match="too few"):
        understood(peaks, "a.prot", "a.seq", deuterated=False)


def test_missing_shifts_are_proposed_from_the_strips(example, carbon, assigned):
    shifts = example.shift_lists[0].shifts
    lost = [s for s in shifts if int(s.atom.resnum) % 3 == 0 and s.atom.name[1:2] in ("G", "D")]
    write_shifts(shift for shift in shifts if shift not in lost)
    found = with_proposed_shifts(
        understood(sparky(carbon), "a.prot", "a.seq"), assigned.coordinates
    )
    molecule, values = found.experiment.molecule, found.resonances.values
    proposed = np.flatnonzero(np.isfinite(found.confidence) & (molecule.element == "H"))
    right = [
        any(
            s.atom.resnum == molecule.resnum[atom] and abs(s.value - values[atom]) < 0.03
            for s in lost
        )
        for atom in proposed
    ]
    assert len(right) > 15 and np.mean(right) > 0.85


def test_the_only_two_oxidised_cysteines_are_linked(example, carbon):
    names = residue_names(example)
    write("a.seq", "\n".join([*names, "CYSS", "GLY", "GLY", "CYSS"]))
    run = Run("sqredm", 1, np.random.SeedSequence(0), silent)
    links = find_links(understood(sparky(carbon), "a.prot", "a.seq"), run)
    assert links == [f"A:{len(names) + 1}:SG-A:{len(names) + 4}:SG"]


def test_a_start_is_reported_and_leaves_the_error_as_it_was(assigned):
    summary = molconf.assign("1LCD_peaks.nef", start="1LCD", reference="1LCD", models=4).summary()
    assert summary["core_rmsd"] < 1.2 and summary["verdict"]["trusted"]
    assert summary["start"]["rmsd"] < 1.5
    assert summary["expected_error"] > 0.8 * assigned.expected_error


def test_a_start_threaded_off_by_two_is_overruled(assigned):
    molecule, xyz = assigned.molecule, assigned.coordinates[0].copy()
    backbone = np.isin(molecule.name, ["N", "CA", "C", "O"])
    xyz[backbone] = np.roll(xyz[backbone], 8, axis=0)
    wrong = molconf.Ensemble(
        molecule=take_atoms(molecule, backbone), coordinates=xyz[None, backbone], source=""
    )
    wrong.write("wrong.pdb")
    summary = molconf.assign(
        "1LCD_peaks.nef", start="wrong.pdb", reference="1LCD", models=2
    ).summary()
    assert summary["core_rmsd"] < 1.2
    assert summary["start"]["overruled"] and summary["independent_runs"] > 2
