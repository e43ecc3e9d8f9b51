"""A short RNA duplex, from its hydrogen bonds."""

from contextlib import chdir

import numpy as np
import pytest

import molconf
from helpers import write
from molconf.chemistry.molecule import residues_of
from molconf.report.paper import paper_table

BONDS = {"GC": ("N1 N3", "O6 N4", "N2 O2"), "AU": ("N1 N3", "N6 O4")}
PAIRS = ((1, 12, "GC"), (2, 11, "AU"), (3, 10, "GC"), (4, 9, "AU"))


def hairpin(**options):
    line = "assign (resid {} and name {}) (resid {} and name {}) {} 0.2 0.2"
    lines = [
        line.format(a, bond.split()[0], b, bond.split()[1], 2.9)
        for a, b, kind in PAIRS
        for bond in BONDS[kind]
    ]
    # H41 is the proton that binds, so this is the other naming.
    lines += [line.format(a, "H1", b, "H42", 2.5) for a, b, kind in PAIRS if kind == "GC"]
    sources = write("a.tbl", "\n".join(lines))
    return molconf.fold(
        sources, sequence=write("a.seq", "G A G A U U C G U C U C"), models=4, **options
    )


@pytest.fixture(scope="module")
def folded(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("hairpin")):
        return hairpin()


def test_amino_protons_are_exchanged_and_the_pairs_stay_whole(folded):
    summary = folded.summary()
    assert "amino_swapped" in summary["note_codes"]
    found = {(p["first"][2:4].strip(), p["kind"]) for p in summary["nucleic"]["base_pairs"]}
    assert found >= {(str(first), "Watson-Crick") for first, _, _ in PAIRS}
    assert summary["quality"]["overlaps"] < 10
    assert dict(paper_table(summary)["Nucleic acid, in most models"])["Wobble pairs"].isdigit()


def test_adenine_keeps_its_bond_lengths(folded):
    adenines = [r.atoms for r in residues_of(folded.molecule) if r.resname == "A"]
    ends = np.array([(atoms["N1"], atoms["C2"]) for atoms in adenines])
    lengths = np.linalg.norm(np.diff(folded.coordinates[:, ends], axis=2), axis=-1)
    assert lengths == pytest.approx(1.34, abs=0.025)


def test_the_bias_towards_a_helix_is_stated_and_can_be_switched_off(folded):
    assert "helix_bias" in folded.summary()["note_codes"]
    assert "helix_bias" not in hairpin(helix_bias=False).summary()["note_codes"]


def test_the_sugars_of_b_dna_are_mostly_south():
    nucleic = molconf.check("1LCD").summary()["nucleic"]
    assert len(nucleic["south"]) > 3 * len(nucleic["north"])
    assert len(nucleic["base_pairs"]) in (10, 11)
