import gemmi
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import norm

import molconf
from helpers import entry

EDGES = np.linspace(2.3125, 21.6875, 63)


def letters_and_distances(name, atom):
    chain = entry(name)[0]["A"]
    residues = [one for one in chain if one.find_atom("CA", "*")]
    xyz = [(one.find_atom(atom, "*") or one["CA"][0]).pos.tolist() for one in residues]
    return gemmi.one_letter_code([one.name for one in residues]).upper(), cdist(xyz, xyz)


def logits_of(distances):
    middles = np.r_[EDGES - 0.156, 23]
    return -2 * (np.minimum(distances, 23)[..., None] - middles) ** 2


def test_alphafold_s_logits_give_the_fold_with_all_its_atoms():
    letters, distances = letters_and_distances("1LCD", "CB")
    np.savez("a.npz", logits=logits_of(distances), bin_edges=EDGES)
    ensemble = molconf.fold("a.npz", sequence=letters, reference="1LCD", models=2)
    assert len(ensemble.restraints) == 51 * 50 // 2
    assert ensemble.comparison.backbone_rmsd < 1.0 and ensemble.summary()["verdict"]["trusted"]


def test_trrosetta_s_probabilities_may_be_rounded_below_zero():
    letters, distances = letters_and_distances("1LCD", "CB")
    shares = np.diff(norm.cdf(np.linspace(2, 20, 37), distances[..., None], 0.3))
    np.savez("a.npz", dist=np.dstack([1 - shares.sum(2) - 1e-7, shares]))
    first = molconf.read_restraints("a.npz", sequence=letters).distances[0]
    assert first["lower"] < distances[0, 1] < first["upper"] < first["lower"] + 2


@pytest.mark.parametrize("atom", ["CA", "CB"])
def test_a_matrix_is_known_by_its_neighbours(atom):
    letters, distances = letters_and_distances("1LCD", atom)
    np.savetxt("a.csv", distances, "%.3f", ",")
    np.save("a.npy", distances)
    for source in ("a.csv", "a.npy", distances):
        restraints = molconf.read_restraints(source, sequence=letters)
        assert restraints.molecule.name[restraints.pairs[0]].tolist() == [atom, atom]
        assert restraints.distances["lower"][0] < distances[0, 1] < restraints.distances["upper"][0]


def test_a_sequence_of_another_length_is_refused():
    with pytest.raises(molconf.InputError, match="of 51 residues, but the sequence has 8"):
        molconf.fold(letters_and_distances("1LCD", "CA")[1], sequence="ASGLKAWE")
