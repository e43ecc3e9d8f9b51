"""The stages of annealing. benchmarks/nmr.py guards their accuracy, and speed.py their length."""

from collections.abc import Sequence
from typing import NamedTuple

from molconf.annealing.energy.forcefield import Strengths


class Stage(NamedTuple):
    """Temperature (kT in kcal/mol) and strengths pass from a first value to a last.

    Friction is the share of its speed that an atom loses in a step. A `lightness` below 1 makes
    the atoms heavier, which stops the stiffest bonds from ringing while a model comes to rest.
    `body_lightness` is the same for rigid parts.
    """

    steps: int
    temperature: tuple[float, float]
    first: Strengths
    last: Strengths
    hydrogens: bool = True
    friction: float = 0.01
    lightness: float = 1.0
    body_lightness: float = 1.0


# Small atoms and a free fourth dimension let chains pass through each other. Firm dihedrals and
# peptide planes would trap a hot chain.
_HIGH_TEMPERATURE = Strengths(
    covalent=1,
    peptides=7.5,
    repulsion=0.5,
    preferences=3,
    distances=14,
    dihedrals=25,
    symmetry=0.2,
    flattening=0.4,
    inverse_scale=0.12,
)
_COOLING = _HIGH_TEMPERATURE._replace(
    repulsion=3, preferences=3, symmetry=1, flattening=4, inverse_scale=0.5
)
_WARM = _COOLING._replace(
    repulsion=4, preferences=3, packing=3.5, hydrogen_bonds=3, couplings=0.3, rdcs=2, flattening=3
)
_COLD = Strengths(
    covalent=1.5,
    peptides=25,
    repulsion=11,
    preferences=0.95,
    packing=3.5,
    hydrogen_bonds=2,
    distances=10,
    dihedrals=60,
    couplings=0.5,
    rdcs=18,
    symmetry=2,
    flattening=25,
    inverse_scale=1,
)
# Once the fold is known, physics may count for more. Firmer dihedrals would need shorter steps.
_REFINING_START = _WARM._replace(
    repulsion=6, preferences=4.2, packing=5, hydrogen_bonds=5, dihedrals=38, rdcs=5
)
_REFINING_END = _COLD._replace(
    repulsion=17, preferences=1.3, packing=5, hydrogen_bonds=3.4, dihedrals=90, rdcs=45
)
# All but the packing grows firmer. Soft angles would let hydrogens dodge a clash that a validator,
# which places them anew, still counts. The bias towards the target distances stays as it was.
FINAL = _REFINING_END._replace(
    covalent=8,
    peptides=45,
    repulsion=75,
    preferences=3.4,
    distances=68,
    target_bias=0.02,
    dihedrals=170,
    couplings=1,
    rdcs=80,
    symmetry=4,
    flattening=100,
)

# Thin atoms that may stray far into the fourth dimension undo a wrong knot or a wrong hand.
_LOOSE = _HIGH_TEMPERATURE._replace(repulsion=0.15, distances=16, dihedrals=45, flattening=0.1)
# The core packs while chains can still pass through each other.
_PACKING_START = _WARM._replace(
    repulsion=1.5, packing=2, hydrogen_bonds=0, distances=20, dihedrals=60, flattening=0.7
)
_PACKING_END = _WARM._replace(distances=16, dihedrals=60, flattening=5)
_FIRMEST = 70.0  # firmer distance restraints would need shorter steps

_HAND_START = _HIGH_TEMPERATURE._replace(
    peptides=17, repulsion=0.3, preferences=1.5, distances=5, flattening=0.5
)
_HAND_END = _HAND_START._replace(
    repulsion=1, preferences=2, distances=10, dihedrals=40, flattening=1
)

# Enough to tell a fold from its mirror image.
CHOOSING_HAND = (
    Stage(60, (3, 3), _HAND_START, _HAND_START, hydrogens=False, friction=0.2),
    Stage(400, (14, 5), _HAND_START, _HAND_END, hydrogens=False, friction=0.02),
    Stage(40, (1, 0.1), _HAND_END, _HAND_END, hydrogens=False, friction=0.1),
)
# Finds the fold, where the data are plenty. It is short, since refining melts the details again.
QUICK_SEARCH = (
    Stage(700, (28, 11), _HIGH_TEMPERATURE, _COOLING, hydrogens=False),
    Stage(400, (9, 0.6), _WARM, _COLD, friction=0.025),
    Stage(60, (0.1, 1e-4), _COLD, _COLD, friction=0.1),
)
# Hotter and longer gets out of more traps, as on sparse data.
SEARCHING = (
    Stage(1000, (30, 12), _LOOSE, _LOOSE._replace(repulsion=1, flattening=0.7), hydrogens=False),
    Stage(1000, (12, 4), _PACKING_START, _PACKING_END, hydrogens=False),
    Stage(400, (5, 0.5), _WARM, _COLD, friction=0.025),
    Stage(80, (0.1, 1e-4), _COLD, _COLD, friction=0.06),
)
# Builds what a start model lacks, and lets the data move the rest without melting it.
FROM_A_START = (
    Stage(100, (1, 1), _HAND_START, _HAND_END, hydrogens=False, friction=0.2),
    Stage(200, (3, 3), _COOLING._replace(flattening=0.5), _COOLING, hydrogens=False, friction=0.05),
    Stage(400, (3, 0.6), _WARM, _COLD, friction=0.025),
    QUICK_SEARCH[2],
)
# Loosens a fold without melting it, so that it follows restraints that have changed.
ADJUSTING = (
    Stage(
        1000,
        (12, 0.6),
        _WARM._replace(inverse_scale=1),
        _COLD._replace(inverse_scale=2),
        friction=0.015,
    ),
    Stage(
        60,
        (0.1, 1e-4),
        _COLD._replace(inverse_scale=2),
        _COLD._replace(inverse_scale=2),
        friction=0.1,
    ),
)
# Loosens a fold enough to forget its details, then cools slowly, which settles side chains. Its
# polar terms are about as the crystals' loops want them, which brings models nearer to crystals.
# The dihedrals must then hold their own.
_BONDING_START, _BONDING_END, _BONDING_FINAL = (
    one._replace(
        hydrogen_bonds=1.25 * one.hydrogen_bonds,
        capping=3,
        electrostatics=3,
        dihedrals=1.3 * one.dihedrals,
    )
    for one in (_REFINING_START, _REFINING_END, FINAL)
)
REFINING = (
    Stage(600, (15, 6), _PACKING_START._replace(distances=30), _PACKING_END, hydrogens=False),
    Stage(1500, (9.5, 0.9), _BONDING_START, _BONDING_END),
    Stage(300, (1, 0.3), _BONDING_END, _BONDING_FINAL, friction=0.02),
    Stage(100, (0.1, 1e-4), _BONDING_FINAL, _BONDING_FINAL, friction=0.05, lightness=0.5),
)
# Melts a fold, so that it shows what the restraints alone hold. Only its backbone is needed.
MELTING = (
    Stage(400, (24, 11), _HIGH_TEMPERATURE, _COOLING, hydrogens=False),
    SEARCHING[1]._replace(steps=500),
    Stage(600, (5, 0.5), _REFINING_START, _REFINING_END, friction=0.02),
)
# Where sparse data cannot hold a fold that a start model gave, it stays cool.
GENTLY_ADJUSTING = (Stage(500, (3, 0.6), *ADJUSTING[0][2:4], friction=0.02), ADJUSTING[1])
GENTLY_REFINING = (Stage(900, (3, 0.9), _BONDING_START, _BONDING_END), *REFINING[2:])
# Closes a loop that was built among fixed atoms, and lets its side chains find room.
# benchmarks/complete.py guards these four.
_LOOP_END = _REFINING_END._replace(
    covalent=3,
    peptides=60,
    repulsion=34,
    preferences=1.6,
    packing=4.3,
    hydrogen_bonds=5.5,
    capping=3.8,
    electrostatics=2.8,
    flattening=100,
)
_LOOP_START = _REFINING_START._replace(
    peptides=15,
    repulsion=8,
    preferences=3,
    packing=4,
    hydrogen_bonds=5.5,
    capping=3,
    electrostatics=2,
    flattening=6,
)
_QUENCH = Stage(60, (0.1, 1e-4), _LOOP_END, _LOOP_END, friction=0.08, lightness=0.7)
SETTLING = (
    Stage(60, (1, 1), _PACKING_START, _PACKING_END, hydrogens=False, friction=0.15),
    Stage(240, (2.5, 0.6), _LOOP_START, _LOOP_END, friction=0.03),
    _QUENCH,
)
# Brings a loop to rest after a small change, and keeps the rest of it.
RELAXING = (
    Stage(100, (0.3, 0.1), _LOOP_START, _LOOP_END, friction=0.04),
    _QUENCH._replace(steps=40),
)
# Shakes a loop enough to turn side chains and peptides over.
SHAKING = (Stage(700, (4.5, 0.6), _LOOP_START, _LOOP_END, friction=0.02), _QUENCH)
# Removes the last overlaps of built atoms, and keeps their rotamers.
POLISHING = (
    Stage(
        100,
        (0.3, 0.3),
        _REFINING_START._replace(flattening=25),
        _REFINING_END,
        friction=0.1,
        lightness=0.5,
    ),
    Stage(180, (0.3, 1e-4), _REFINING_END, FINAL, friction=0.06, lightness=0.5),
    Stage(60, (1e-4, 1e-4), FINAL, FINAL, friction=0.06, lightness=0.5),
)
# Lets the side chains at an interface give way. The parts are so heavy that only true overlaps
# move them, since this energy judges a pose worse than the search did. benchmarks/dock.py guards
# it.
_DOCKED = _REFINING_END._replace(
    covalent=3,
    peptides=60,
    repulsion=34,
    preferences=2.4,
    packing=4.5,
    hydrogen_bonds=7,
    distances=10,
    target_bias=0,
    symmetry=4,
    flattening=100,
    inverse_scale=0.5,
)
_MEETING = _DOCKED._replace(covalent=1, peptides=15, repulsion=6, flattening=3)
_FIRM = _DOCKED._replace(covalent=8, repulsion=60)
GIVING_WAY = (
    Stage(60, (1, 1), _MEETING._replace(repulsion=2), _MEETING, False, 0.15, body_lightness=0.002),
    Stage(300, (2, 0.6), _MEETING, _DOCKED, friction=0.03, body_lightness=0.002),
    Stage(120, (0.3, 1e-4), _DOCKED, _FIRM, friction=0.07, lightness=0.6, body_lightness=0.002),
)
# The same, with time for a flexible stretch to find a new shape.
BENDING = (
    GIVING_WAY[0],
    Stage(1200, (4, 0.6), _MEETING, _DOCKED, friction=0.02, body_lightness=0.01),
    GIVING_WAY[2],
)
# Lets the parts themselves give way, where side chains alone cannot end a clash.
PARTING = tuple(stage._replace(body_lightness=0.1) for stage in GIVING_WAY)
# The terms for nucleic acids are rougher, and firmer ones would overrule the data. Their limits
# are mostly narrow, and a bias within them would only shrink the helix.
_NUCLEIC = {"distances": 30, "dihedrals": 65, "target_bias": 0.02, "packing": 2.2}
_NUCLEIC_COLD = _COLD._replace(**_NUCLEIC)
_NUCLEIC_FINAL = _NUCLEIC_COLD._replace(
    covalent=8, repulsion=60, distances=68, dihedrals=130, flattening=100
)
REFINING_NUCLEIC = (
    MELTING[0],
    Stage(2000, (10, 0.6), _WARM._replace(**_NUCLEIC), _NUCLEIC_COLD),
    Stage(200, (0.3, 1e-4), _NUCLEIC_COLD, _NUCLEIC_FINAL, friction=0.05, lightness=0.5),
    Stage(60, (1e-4, 1e-4), _NUCLEIC_FINAL, _NUCLEIC_FINAL, friction=0.06, lightness=0.5),
)


def with_firmer_distances(stages: Sequence[Stage], factor: float) -> list[Stage]:
    """Return the same stages, in which each distance restraint pulls up to
    `factor` times as hard.
    """

    def firmer(strengths: Strengths) -> Strengths:
        return strengths._replace(distances=min(factor * strengths.distances, _FIRMEST))

    return [stage._replace(first=firmer(stage.first), last=firmer(stage.last)) for stage in stages]
