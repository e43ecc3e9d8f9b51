"""Dimers, filtered lists, odd axes, disulfides and metal sites, on small simulated peptides."""

from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree

import molconf
from helpers import helix, write
from molconf._codes import codes_of
from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.molecule import links_of, residues_of
from molconf.io.gathering import Reading
from molconf.io.inputs import Input, choice_of
from molconf.io.spectra.project import project_from
from molconf.noesy.list_kinds import joins_molecules
from molconf.noesy.project import Overrides
from molconf.noesy.usual_shifts import usual_shifts
from molconf.protocols.peaks import prepare_peaks

ZIPPER = "GLY ILE ALA GLN LEU GLU LYS VAL THR ALA LEU MET"


def write_shifts(molecule, **fixed):
    """Draw one shift for each atom, the same in every chain, and write them as a.prot."""
    mean, deviation = usual_shifts(molecule)
    values = mean + deviation * np.random.default_rng(0).uniform(-1.5, 1.5, len(mean))
    parents = parents_of(molecule)
    for carbon in np.flatnonzero(np.bincount(parents) == 4):
        protons = np.flatnonzero((parents == carbon) & (molecule.element == "H"))
        values[protons] = values[protons[0]]
    values[~np.isin(molecule.element[parents], ["C", "N"])] = np.nan
    for resname, beta in fixed.items():
        values[(molecule.resname == resname) & (molecule.name == "CB")] = beta
    first = molecule.chain == "A"
    if (molecule.chain == "B").any():
        values[~first] = values[first]
    lines = [
        f"{atom + 1} {values[atom]:.3f} 0.0 {molecule.name[atom]} {molecule.resnum[atom]}"
        for atom in np.flatnonzero(first & np.isfinite(values))
    ]
    write("a.prot", "\n".join(lines))
    return values


def contacts(ensemble, values):
    """Protons within 4.5 Å, the first on a carbon of chain A; and their distances."""
    molecule, xyz = ensemble.molecule, ensemble.coordinates[0]
    protons = np.flatnonzero((molecule.element == "H") & np.isfinite(values))
    pairs = protons[KDTree(xyz[protons]).query_pairs(4.5, output_type="ndarray")]
    pairs = np.r_[pairs, pairs[:, ::-1]]
    on_carbon = molecule.element[parents_of(molecule)[pairs[:, 0]]] == "C"
    pairs = pairs[on_carbon & (molecule.chain[pairs[:, 0]] == "A")]
    pairs = pairs[values[pairs[:, 0]] != values[pairs[:, 1]]]
    return pairs, np.linalg.norm(xyz[pairs[:, 0]] - xyz[pairs[:, 1]], axis=1)


def write_peaks(name, positions, lengths):
    positions, peak = np.unique(positions.round(3), axis=0, return_inverse=True)
    heights = np.bincount(peak.ravel(), 1e7 * lengths**-6)
    rows = (" ".join(f"{v:.3f}" for v in row) for row in np.c_[positions, heights])
    return write(name, "w1 w2 w3 Data Height\n" + "\n".join(rows))


def edited(ensemble, values, pairs):
    """The positions C, h, H of a 13C-edited NOESY."""
    carbons = parents_of(ensemble.molecule)[pairs[:, 0]]
    return np.c_[values[carbons], values[pairs[:, 1]], values[pairs[:, 0]]]


def understood(*sources, copies=1, **overrides):
    reading = Reading(choice_of(), "a.seq", copies=copies)
    project = project_from([Input(source) for source in (*sources, "a.prot")], reading, False)
    return prepare_peaks(project, Overrides(**overrides))


@pytest.fixture(scope="module")
def zipper(tmp_path_factory):
    """Two parallel helices that pack by their Ile, Leu and Val."""
    contacts = "\n".join(
        f"assign (segid A and resid {k} and name CB) (segid B and resid {k} and name CB) 5.5 2 0"
        for k in (2, 5, 8, 11)
    )
    with chdir(tmp_path_factory.mktemp("zipper")):
        sources = helix(ZIPPER), write("a.tbl", contacts)
        return molconf.fold(*sources, sequence="helix.seq", copies=2, symmetry="C2", models=1)


@pytest.fixture
def dimer(zipper):
    """Writes a.seq, a.prot, all.list and between.list; gives the shifts and the contacts."""
    write("a.seq", ZIPPER)
    values = write_shifts(zipper.molecule)
    pairs, lengths = contacts(zipper, values)
    crossing = zipper.molecule.chain[pairs[:, 1]] == "B"
    write_peaks("all.list", edited(zipper, values, pairs), lengths)
    write_peaks("between.list", edited(zipper, values, pairs[crossing]), lengths[crossing])
    return values, pairs, lengths


def test_a_filtered_list_speaks_for_contacts_between_subunits(dimer):
    evidence = understood("all.list", "between.list", copies=2, lists={"between.list": "filtered"})
    candidates = evidence.candidates
    filtered = candidates.spectrum[candidates.peak] == 1
    assert evidence.experiment.symmetry == 2
    within, between = candidates.match.reshape(-1, 2).T
    assert (within < 0.1 * between)[filtered[::2]].all() and filtered.any()
    assert (within == between)[~filtered[::2]].all()


def test_a_dimer_folds_from_its_peaks(zipper, dimer):
    sources = "all.list", "between.list", "a.prot"
    found = molconf.assign(
        *sources, sequence="a.seq", copies=2, lists={"between.list": "filtered"}, models=2
    )
    assert found.restraints.counts()["interchain"] > 20
    assert molconf.compare(found, zipper, atoms="backbone", select="2-11").rmsd < 1.5


def test_the_strips_pair_each_methyl_with_its_carbon(zipper, dimer):
    values, pairs, lengths = dimer
    molecule = zipper.molecule
    first, second = (np.flatnonzero(molecule.name == name) for name in ("CG1", "CG2"))
    first, second = (atoms[molecule.resname[atoms] == "VAL"] for atoms in (first, second))
    values[first], values[second] = values[second], values[first]
    write_peaks("crossed.list", edited(zipper, values, pairs), lengths)
    notes = understood("crossed.list", copies=2).experiment.notes
    crossed = notes[codes_of(notes).index("methyls_crossed")]
    assert crossed.endswith(": A 8 VAL CG1, A 8 VAL CG2.")


def test_a_mirrored_carbon_axis_is_unfolded(zipper, dimer):
    values, pairs, lengths = dimer
    positions = edited(zipper, values, pairs)
    plain = len(understood("all.list", copies=2).candidates.peak)
    positions[:, 0] = 45 - np.abs(positions[:, 0] - 45)
    candidates = understood(write_peaks("folded.list", positions, lengths), copies=2).candidates
    assert len(np.unique(candidates.peak)) > 0.9 * len(candidates.intensity)
    assert len(candidates.peak) >= 0.9 * plain


def test_a_cch_list_names_the_second_proton_by_its_carbon(zipper, dimer):
    values, pairs, lengths = dimer
    parents = parents_of(zipper.molecule)
    kept = zipper.molecule.element[parents[pairs[:, 1]]] == "C"
    positions = edited(zipper, values, pairs[kept])
    positions[:, 1] = values[parents[pairs[kept, 1]]]
    candidates = understood(write_peaks("cch.list", positions, lengths[kept]), copies=2).candidates
    resonances = candidates.spectra[0].resonances
    assert set(resonances.element[candidates.ends[:, 1]]) == {"C"}
    assert len(np.unique(candidates.peak)) > 0.8 * len(candidates.intensity)


def links_found(sequence, links, beta):
    """Fold a peptide with these links, and return those that `assign` finds from its peaks."""
    write("a.seq", sequence)
    known = molconf.fold(
        write("a.aco", f"2 {sequence.split()[1]} PHI -150 -50"),
        sequence="a.seq",
        links=links,
        models=1,
    )
    values = write_shifts(known.molecule, CYS=beta)
    pairs, lengths = contacts(known, values)
    peaks = write_peaks("a.list", edited(known, values, pairs), lengths)
    molecule = molconf.assign(peaks, "a.prot", sequence="a.seq", models=1).molecule
    ends = (sorted(link) for link in links_of(molecule) if "C" not in molecule.name[link])
    return {"-".join(f"{molecule.resnum[a]}:{molecule.name[a]}" for a in link) for link in ends}


def test_four_oxidised_cysteines_find_their_partners():
    links = {"2:SG-10:SG", "7:SG-15:SG"}
    sequence = "ALA CYS LEU THR VAL GLU CYS ILE ALA CYS LYS PHE MET ALA CYS"
    assert links_found(sequence, sorted(links), beta=42.0) == links


def test_a_zinc_ion_finds_its_four_cysteines():
    links = {f"{k}:SG-15:ZN" for k in (2, 5, 10, 13)}
    sequence = "ALA CYS LEU THR CYS GLU VAL ILE ALA CYS LYS PHE CYS ALA ZN"
    assert links_found(sequence, sorted(links), beta=31.0) == links


def test_a_list_can_be_held_to_given_chains(dimer):
    lists = {"between.list": "A-B", "all.list": "A-A"}
    candidates = understood("all.list", "between.list", copies=2, lists=lists).candidates
    is_between = candidates.spectrum[candidates.peak] == 1
    assert (candidates.match[is_between != candidates.subunit] < 1e-3).all()
    assert (candidates.match[is_between == candidates.subunit] > 1).mean() > 0.5
    with pytest.raises(molconf.InputError, match="two of the chains A, B as in A-B; got 'A-C'"):
        understood("all.list", copies=2, lists={"all.list": "A-C"})


def test_a_filtered_list_joins_unlike_chains(zipper, dimer):
    """Chain B gets shifts of its own, so that the two are no longer symmetric."""
    values, pairs, lengths = dimer
    molecule = zipper.molecule
    in_b = molecule.chain == "B"
    values = values + in_b * np.where(molecule.element == "H", 0.17, 1.3)
    rows = (
        f"{a + 1} {values[a]:.3f} 0.0 {molecule.name[a]} {molecule.chain[a]}{molecule.resnum[a]}"
        for a in np.flatnonzero(np.isfinite(values))
    )
    write("a.prot", "\n".join(rows))
    crossing = in_b[pairs[:, 1]]
    write_peaks("between.list", edited(zipper, values, pairs[crossing]), lengths[crossing])
    evidence = understood("between.list", copies=2, lists={"between.list": "filtered"})
    candidates, resonances = evidence.candidates, evidence.resonances
    assert evidence.experiment.symmetry == 1
    assert abs(candidates.spectra[0].axes.second.proton.offset) < 0.01
    joins = joins_molecules(resonances, candidates.ends)
    assert candidates.match[joins].sum() > 20 * candidates.match[~joins].sum()


@pytest.mark.parametrize(
    ("ring", "protons"),
    [
        ({"HE2": 11.9}, {"HE2"}),
        ({"ND1": 249.0}, {"HE2"}),
        ({"CE1": 139.0, "CD2": 119.5}, {"HE2"}),
        ({"CE1": 139.0, "CD2": 127.0}, {"HD1"}),
        ({"HE2": 13.0, "ND1": 178.0}, {"HD1", "HE2"}),
    ],
)
def test_a_histidine_takes_its_tautomer_from_its_shifts(dimer, ring, protons):
    write("a.seq", f"{ZIPPER} HIS")
    with Path("a.prot").open("a") as file:
        file.writelines(f"\n{900 + k} {ring[name]} 0.0 {name} 13" for k, name in enumerate(ring))
    experiment = understood("all.list").experiment
    assert residues_of(experiment.molecule)[-1].atoms.keys() & {"HD1", "HE2"} == protons
    assert ("tautomer_inferred" in codes_of(experiment.notes)) == (protons == {"HE2"})


@pytest.mark.parametrize("name", ["PRO", "cPRO"])
def test_a_cis_proline_is_found_from_the_noes(name):
    sequence = f"GLY ILE ALA TYR {name} GLU LYS VAL"
    ensemble = molconf.fold(
        write("a.aco", "4 TYR PSI 120 160"), sequence=write("a.seq", sequence), models=1
    )
    write("a.seq", sequence.replace("cPRO", "PRO"))
    values = write_shifts(ensemble.molecule, PRO=np.nan)
    pairs, lengths = contacts(ensemble, values)
    known = np.isfinite(edited(ensemble, values, pairs)).all(1)
    write_peaks("a.list", edited(ensemble, values, pairs[known]), lengths[known])
    assert understood("a.list").experiment.molecule.cis == ensemble.molecule.cis


@pytest.mark.parametrize(("name", "is_filtered"), [("between.list", True), ("all.list", False)])
def test_a_list_that_is_called_filtered_must_look_so(dimer, name, is_filtered):
    project = project_from(
        [Input(name), Input("a.prot")], Reading(choice_of(), "a.seq", copies=2), False
    )
    called = project.spectra[0]._replace(experiment="13C-filtered NOESY")
    evidence = prepare_peaks(replace(project, spectra=(called,)), Overrides())
    assert evidence.candidates.spectra[0].is_filtered == is_filtered
    assert "list_filtered" in codes_of(evidence.experiment.notes)
