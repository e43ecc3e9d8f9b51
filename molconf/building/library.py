"""The conformations of a side chain that a search tries, in the frame of its backbone."""

import json
from functools import cache
from importlib.resources import files
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import log_softmax

from molconf.building.geometry import frames, unit
from molconf.chemistry.molecule import molecule_from_rows
from molconf.chemistry.ramachandran import hand_of_residue
from molconf.chemistry.rotamers import bells_of
from molconf.chemistry.templates import Template, bundled_templates
from molconf.chemistry.torsions import dihedral_angles, named_torsion
from molconf.numerics.arrays import Floats, Indices

BACKBONE = ("N", "H", "CA", "C", "O", "OXT")
_STEP = 1.3  # spreads between the trial angles about a rotamer
_WIDE = 20.0  # degrees; an angle with this spread is tried in more steps
_FREE = 999.0  # the spread of an angle that the side chain does not have
_ORDER = 3  # of the Fourier series in φ and ψ


class Rotamers(NamedTuple):
    """The trial conformations of one side chain.

    Attributes:
        names: Its atoms, with hydrogens and HA.
        shapes: Their coordinates in the backbone's frame, as (trials, atoms, 3) in Å.
        costs: −ln of each trial's share, whatever the backbone.
        wells: The well of χ1 that each lies in; see `well_of`.
        families: Trials about the same rotamer have the same number.
    """

    names: tuple[str, ...]
    shapes: Floats
    costs: Floats
    wells: Indices
    families: Indices


@cache
def rotamers_of(template: Template, fine: bool) -> Rotamers:
    """Return an amino acid's rotamers; if `fine`, with steps to each side of their angles.

    A residue without known rotamers has only its template's conformation.
    """
    letter = template.letter.replace("Y", "F")
    molecule = molecule_from_rows(
        [("", "1", template.name, name, "") for name in template.atoms], (template,)
    )
    torsions = [named_torsion(molecule, 0, f"CHI{k}") for k in (1, 2, 3, 4)]
    count = {"K": 4, "R": 4, "M": 3, "E": 3, "Q": 3}.get(letter, 1 if letter in "STCVP" else 2)
    trials = _trial_angles(letter, count, fine)
    if not trials or None in torsions[:count] or template.name not in bundled_templates():
        trials = [(0.0, (), 0)]
    shapes = []
    for _, angles, _ in trials:
        xyz = template.xyz.copy()
        for atoms, angle in zip(filter(None, torsions), angles):
            turn = _pucker if letter == "P" else _turn
            turn(template, xyz, atoms, hand_of_residue(template) * angle)
        shapes.append(xyz)
    nitrogen, alpha, carbon = template.xyz[[template.index[name] for name in ("N", "CA", "C")]]
    names = tuple(name for name in template.atoms if name not in BACKBONE)
    local = np.array(shapes)[:, [template.index[name] for name in names]] - alpha
    return Rotamers(
        names,
        local @ frames(nitrogen, alpha, carbon).T,
        np.array([trial[0] for trial in trials]),
        well_of(np.array([trial[1][0] if trial[1] else 0.0 for trial in trials])),
        np.array([trial[2] for trial in trials]),
    )


def _trial_angles(
    letter: str, count: int, fine: bool
) -> list[tuple[float, tuple[float, ...], int]]:
    """Return the cost, the first `count` χ angles and the family of each trial."""
    outer = bells_of(f"{letter}3") or [(1.0, np.zeros(0), np.zeros(0))]
    trials = []
    for family, (first, second) in enumerate(product(bells_of(letter), outer)):
        centres = np.r_[first[1], second[1]][:count]
        spreads = np.r_[first[2], second[2]][:count]
        choices = []
        for k, spread in enumerate(spreads):
            if not fine or letter == "P":
                choices.append([0.0])
            elif spread >= _WIDE and count == 2:
                choices.append([-1.5, -0.75, 0.0, 0.75, 1.5])
            else:
                is_varied = k < (1 if count == 4 else 2) or _WIDE <= spread < _FREE
                choices.append([-_STEP, 0.0, _STEP] if is_varied else [0.0])
        steps = np.array(list(product(*choices)))
        costs = -np.log(first[0] * second[0]) - log_softmax(-0.5 * (steps**2).sum(1))
        trials += [
            (cost, tuple(centres + row * spreads), family) for cost, row in zip(costs, steps)
        ]
    return trials


def _turn(template: Template, xyz: Floats, atoms: list[int], angle: float) -> None:
    """Set one dihedral, by turning all that lies beyond its middle bond."""
    near, far = (template.atoms[atom] for atom in atoms[1:3])
    beyond = [far]
    for name in beyond:
        beyond += [other for other in template.neighbours[name] if other not in (near, *beyond)]
    change = angle - dihedral_angles(xyz, np.array([atoms]))[0]
    _rotate(xyz, [template.index[name] for name in beyond], atoms[1], atoms[2], change)


def _pucker(template: Template, xyz: Floats, atoms: list[int], angle: float) -> None:
    """Set a proline's χ1, by tilting CG about the line from CB to CD."""
    flap = [template.index[name] for name in template.neighbours["CG"] if name not in ("CB", "CD")]
    for _ in range(6):
        before = dihedral_angles(xyz, np.array([atoms]))[0]
        _rotate(xyz, [atoms[3], *flap], atoms[2], template.index["CD"], before - angle)


def _rotate(xyz: Floats, moved: list[int], start: int, end: int, degrees: float) -> None:
    rotation = Rotation.from_rotvec(unit(xyz[end] - xyz[start]) * degrees, degrees=True)
    xyz[moved] = rotation.apply(xyz[moved] - xyz[end]) + xyz[end]


def well_of(chi: Floats) -> Indices:
    """Return 0 for a χ near 60°, 1 near 180° and 2 near -60°."""
    return (chi % 360 // 120).astype(np.int64) % 3


def backbone_features(phi: Floats, psi: Floats) -> Floats:
    """Return the terms of a Fourier series in φ and ψ, which are in degrees, as (angles, terms)."""
    orders = [
        (a, b)
        for a, b in product(range(_ORDER + 1), range(-_ORDER, _ORDER + 1))
        if (a, b) > (0, 0) and a + abs(b) <= _ORDER + 1
    ]
    phases = np.radians(np.c_[phi, psi]) @ np.transpose(orders)
    return np.c_[np.ones(len(phases)), np.cos(phases), np.sin(phases)]


def costs_on_backbone(template: Template, rotamers: Rotamers, phi: float, psi: float) -> Floats:
    """Return the trials' costs, with the share of each well of χ1 as it is at this φ and ψ."""
    weights = _well_weights().get(template.letter)
    if weights is None or np.isnan(phi + psi) or len(rotamers.costs) == 1:
        return rotamers.costs
    angles = hand_of_residue(template) * np.array([[phi], [psi]])
    here = log_softmax(backbone_features(*angles)[0] @ np.transpose(weights))
    usual = np.bincount(rotamers.wells, np.exp(-rotamers.costs), 3)
    return rotamers.costs + np.log(usual[rotamers.wells]) - here[rotamers.wells]


@cache
def _well_weights() -> dict[str, list[list[float]]]:
    """Return for each amino acid the weights of three wells, from scripts/fit_rotamers.py."""
    return json.loads(files("molconf.building").joinpath("wells.json").read_text("utf-8"))
