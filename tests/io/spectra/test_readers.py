"""One peak and one shift, in each program's spelling."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import write
from molconf import InputError
from molconf.io.gathering import Reading
from molconf.io.inputs import Input, choice_of
from molconf.io.spectra.project import project_from


def loop(category, tags, rows):
    return "loop_\n" + "".join(f"_{category}.{tag}\n" for tag in tags.split()) + rows + "\nstop_\n"


def frame(category, *loops):
    return (
        f"data_a\nsave_a\n_{category}.Sf_category x\n_{category}.Sf_framecode"
        f" a\n{''.join(loops)}save_\n"
    )


PEAKS = {
    "a.peaks": (
        "# Number of dimensions 3\n#INAME 1 N\n#INAME 2 h\n#INAME 3 HN\n 1 120.500 4.200 8.100 1 U"
        " -3.0e+04 0 e 0 0 0 0\n"
    ),
    "a.list": "Assignment w1 w2 w3 Data Height\n\n?-?-? 120.500 4.200 8.100 -30000\n",
    "b.list": "w1 w2 w3 S/N Volume\n120.500 4.200 8.100 12 -3.0e+04 ga\n",
    "c.list": "120.500 4.200 8.100 -30000\n",
    "a.xpk": (
        "label dataset sw sf\nN H HN\nnoesy\n1 1 1\n1 1 1\nN.L N.P H.L H.P HN.L HN.P vol int"
        " stat\n0 {} 120.5 {2.HA 1.HA2} 4.2 {?} 8.1 0 -30000 0\n1 {} 1 {} 1 {} 1 0 1 -1\n"
    ),
    "a.nef": frame(
        "nef_nmr_spectrum",
        loop(
            "nef_peak",
            "peak_id height position_1 position_2 position_3",
            "1 -3e4 120.5 4.2 8.1\n1 -3e4 120.5 4.2 8.1",
        ),
    ),
    "a.str": frame(
        "Spectral_peak_list",
        loop(
            "Peak_row_format", "ID Position_1 Position_2 Position_3 Height", "1 120.5 4.2 8.1 -3e4"
        ),
    ),
    "b.str": frame(
        "Spectral_peak_list",
        loop("Peak_general_char", "Peak_ID Intensity_val", "1 -3e4"),
        loop("Peak_char", "Peak_ID Spectral_dim_ID Chem_shift_val", "1 2 4.2\n1 1 120.5\n1 3 8.1"),
    ),
}
SHIFTS = {
    "s.prot": "  7   4.200 0.000 HA   2\n  8 999.000 0.000 HB2  2\n",
    "s.list": "Group Atom Nuc Shift SDev Assignments\n\nS2 HA 1H 4.200 0.002 5\n",
    "ppm.out": "  2.HA   4.200 1\n",
    "s.txt": "1 2 SER HA H 4.2 0.01 1\n",
    "s.nef": frame(
        "nef_chemical_shift_list",
        loop(
            "nef_chemical_shift",
            "chain_code sequence_code residue_name atom_name value",
            "A 2 SER HA 4.2",
        ),
    ),
    "s.str": frame(
        "Assigned_chem_shift_list",
        loop("Atom_chem_shift", "Comp_index_ID Comp_ID Atom_ID Val", "2 SER HA 4.2"),
    ),
}


def read(texts, keep_assignments=False):
    inputs = [Input(write(name, text)) for name, text in texts.items()]
    return project_from(
        inputs, Reading(choice_of(), write("a.seq", "GLY SER LEU")), keep_assignments
    )


@pytest.mark.parametrize("name", PEAKS)
def test_peaks(name):
    (spectrum,) = read({name: PEAKS[name], "s.prot": SHIFTS["s.prot"]}).spectra
    assert [peak.position for peak in spectrum.peaks] == [(120.5, 4.2, 8.1)]
    assert spectrum.intensities.tolist() == [-3e4]


@pytest.mark.parametrize("name", SHIFTS)
def test_shifts(name):
    (shift,) = read({name: SHIFTS[name], "a.peaks": PEAKS["a.peaks"]}).shift_lists[0].shifts
    assert (shift.atom.resnum, shift.atom.name, shift.value) == ("2", "HA", 4.2)


def test_noes_are_ignored_unless_kept_and_hydrogen_bonds_are_used():
    texts = {
        "a.upl": "2 SER HA 3 LEU H 3.0\n1 GLY O 3 LEU H 2.0\n",
        "a.xpk": PEAKS["a.xpk"],
        "s.prot": SHIFTS["s.prot"],
    }
    restraints = read(texts)
    assert restraints.distances["upper"].tolist() == [2.0]
    assert "1 NOE distance" in " ".join(restraints.notes)
    assert len(read(texts, keep_assignments=True).distances) == 2


def test_what_is_missing_is_named():
    with pytest.raises(InputError, match=r"a\.peaks: there are no chemical shifts"):
        read({"a.peaks": PEAKS["a.peaks"]})


@given(
    st.sampled_from(sorted(PEAKS | SHIFTS)),
    st.floats(0, 1),
    st.text(max_size=3),
    st.integers(0, 30),
)
def test_a_damaged_file_is_read_or_refused(name, share, inserted, removed):
    text = (PEAKS | SHIFTS)[name]
    at, other = (
        int(share * len(text)),
        {"o.prot": SHIFTS["s.prot"]} if name in PEAKS else {"o.peaks": PEAKS["a.peaks"]},
    )
    try:
        found = read({name: text[:at] + inserted + text[at + removed :], **other})
    except InputError as error:
        assert name in str(error)
    else:
        assert found.shift_lists and found.spectra


def test_shifts_with_a_spreadsheet_s_numbering_are_not_taken_for_peaks():
    with pytest.raises(InputError, match=r"s\.txt is in no format.*Sparky"):
        read({"s.txt": "1.0 2.0 SER HA H 4.2 0.01 1\n", "s.prot": SHIFTS["s.prot"]})


def test_a_list_in_free_text_takes_its_heavy_element_from_the_entry():
    text = "_Spectral_peak_list.Text_data\n;\n4.200 55.500 8.100 30000\n;\n"
    axes = loop("Spectral_dim", "ID Atom_type", "1 H\n2 H\n3 C")
    entry = frame("Spectral_peak_list", text, axes)
    (spectrum,) = read({"a.str": entry, "s.prot": SHIFTS["s.prot"]}).spectra
    assert [axis.element for axis in spectrum.axes] == ["H", "C", "H"]
