"""Each term's force is the slope of its energy, in every lane."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial import cKDTree

import molconf
from molconf.annealing.energy.forcefield import Lists, Strengths, evaluate, force_field
from molconf.annealing.energy.neighbours import find_neighbours, no_neighbours
from molconf.annealing.schedules import FINAL
from molconf.chemistry.molecule import residues_of
from molconf.experiment.alignment import alignments
from molconf.experiment.kinds.geometry import DIHEDRAL_CHOICES
from molconf.experiment.kinds.j_couplings import J_COUPLINGS
from molconf.experiment.kinds.rdcs import RDCS
from molconf.numerics.arrays import records, widen
from molconf.numerics.lanes import LANES, batch_of, empty_batch, models_of


@pytest.fixture(scope="module")
def system():
    """A protein and a DNA duplex with every kind of restraint, in eight jostled models."""
    restraints = molconf.read_restraints("1LCD_simulated.nef")
    molecule, rng = restraints.molecule, np.random.default_rng(0)
    xyz = molconf.fold(restraints, models=1).coordinates[0]
    amides = [(r.atoms["N"], r.atoms["H"]) for r in residues_of(molecule) if "H" in r.atoms]
    alphas = [(r.atoms["CA"], r.atoms["HA"]) for r in residues_of(molecule) if "HA" in r.atoms]
    alphas += [(one[1], other[1]) for one, other in pairwise(amides[:12])]  # between protons
    torsions = restraints.dihedrals["atoms"][:20]
    # The energy has a kink where two options tie, so one of each two is clearly the nearer.
    lower = np.resize([0, 0, 100, 100], 20)
    choices = {"group": np.arange(20) // 4, "option": np.arange(20) // 2}
    choices |= {"lower": lower, "upper": lower + 30}
    restraints = replace(
        restraints,
        rdcs=records(
            RDCS.columns,
            len(amides + alphas),
            atoms=amides + alphas,
            value=rng.normal(size=len(amides + alphas)),
            weight=1,
        ),
        j_couplings=records(
            J_COUPLINGS.columns, 20, atoms=torsions, value=8, weight=1, karplus=(7, -1.4, 1.7, -60)
        ),
        dihedral_choices=records(DIHEDRAL_CHOICES.columns, 20, atoms=torsions, weight=1, **choices),
    )
    field, searches = force_field(restraints, alignments(restraints, xyz[None]))
    field = field._replace(symmetry=rng.permutation(len(xyz))[:200].reshape(-1, 4))
    # More noise would put three atoms near a line, where a torsion's force is capped.
    return field, searches, widen(xyz) + rng.normal(0, 0.06, (LANES, len(xyz), 4))


def energy_and_gradient(field, searches, models, strengths):
    xyz, lists = batch_of(models), Lists(*map(no_neighbours, searches[1:]))
    for search, found in zip(searches[1:], lists):
        find_neighbours(xyz, search, 2.0, found)
    gradient, energies = empty_batch(len(xyz), 4), empty_batch(2)
    field.rdcs.tensors[:] = 0.5
    evaluate(xyz, field, lists, strengths, 1.0, gradient, energies)
    return energies[0].astype(float), models_of(gradient)


@pytest.mark.parametrize(
    "term",
    [
        *Strengths._fields[:-2],
        "distances target_bias",
        "distances inverse_scale",
        "dihedrals inverse_scale",
    ],
)
def test_force_is_the_slope_of_the_energy(system, term):
    field, searches, models = system
    strengths = Strengths(**dict.fromkeys(term.split(), 1.0))
    _, gradient = energy_and_gradient(field, searches, models, strengths)
    steep = np.linalg.norm(gradient, axis=(1, 2), keepdims=True)
    assert steep.min() > 0
    step = 0.001 * gradient / np.abs(gradient).max((1, 2), keepdims=True)
    above, below = (
        energy_and_gradient(field, searches, models + s, strengths)[0] for s in (step, -step)
    )
    assert above - below == pytest.approx(2 * (step * gradient).sum((1, 2)), rel=0.03)


def test_a_lane_does_not_feel_the_others(system):
    field, searches, models = system
    together = energy_and_gradient(field, searches, models, FINAL)
    alone = energy_and_gradient(field, searches, models[[3] * LANES], FINAL)
    assert together[0][3] == pytest.approx(alone[0][0], rel=1e-4)
    assert together[1][3] == pytest.approx(alone[1][0], abs=0.05)


def test_the_neighbour_list_has_every_near_pair_once(system):
    _, searches, models = system
    search, found = searches.packing, no_neighbours(searches.packing)
    find_neighbours(
        batch_of(models), search._replace(factors=np.ones_like(search.factors)), 0.0, found
    )
    listed = found.pairs[: found.filled[0]][["first", "second"]]
    near = set().union(
        *(
            cKDTree(model[search.atoms]).query_pairs(search.reach[0, 0])
            for model in models.astype(np.float32)
        )
    )
    expected = [
        tuple(search.atoms[[a, b]].tolist())
        for a, b in near
        if search.values[search.kinds[a], search.kinds[b]]
    ]
    assert sorted(listed.tolist()) == sorted(expected)
