from dataclasses import replace

import numpy as np
import pytest

import molconf
from molconf.chemistry.molecule import residues_of
from molconf.experiment.alignment import alignments
from molconf.experiment.kinds.rdcs import RDCS
from molconf.numerics.arrays import records

MAGNITUDE, RHOMBICITY = 9.0, 0.3


def with_rdcs(ensemble, alpha_factor):
    """N–H and CA–HA couplings of the first model, by the textbook's formula."""
    pairs, factors = [], []
    for residue in residues_of(ensemble.molecule):
        for ends, factor in ((("N", "H"), 1.0), (("CA", "HA"), alpha_factor)):
            if ends[1] in residue.atoms:
                pairs.append([residue.atoms[name] for name in ends])
                factors.append(factor)
    vectors = np.subtract(*ensemble.coordinates[0][np.transpose(pairs)])
    x, y, z = (vectors / np.linalg.norm(vectors, axis=1)[:, None]).T
    values = MAGNITUDE * (3 * z * z - 1 + 1.5 * RHOMBICITY * (x * x - y * y)) * factors
    return replace(
        ensemble.restraints,
        rdcs=records(RDCS.columns, len(pairs), atoms=pairs, value=values, weight=1),
    )


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (1.0, "scaled to it"),
        (-2.06, "in their own Hz"),
        (2.06, "in their own Hz, with the sign reversed"),
    ],
)
def test_the_tensor_and_the_scaling_are_found(headpiece, factor, words):
    (medium,) = alignments(with_rdcs(headpiece, factor), headpiece.coordinates[:1])
    assert (medium.magnitude, medium.rhombicity) == pytest.approx((MAGNITUDE, RHOMBICITY), abs=1e-6)
    assert medium.q[0] < 1e-6
    assert medium.scaling[0].endswith(words)


def test_folding_meets_rdcs_unless_told_not_to(headpiece):
    restraints = with_rdcs(headpiece, -2.06)
    used, unused = (
        molconf.fold(restraints, models=4, seed=1, rdcs=flag).summary()["rdcs"][0]["q"]
        for flag in (True, False)
    )
    assert used < 0.7 * unused


@pytest.mark.parametrize("target", ["a.nef", "a.tbl"])
def test_rdcs_are_written_back(headpiece, target):
    restraints = with_rdcs(headpiece, 1.0)
    again = molconf.read_restraints(molconf.write_restraints(target, restraints))
    assert again.rdcs["value"] == pytest.approx(restraints.rdcs["value"], abs=1e-3)
    assert np.array_equal(again.rdcs["atoms"], restraints.rdcs["atoms"])
