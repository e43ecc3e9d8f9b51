"""Bases that restraints pair lie in one plane, and their stems are biased to a regular helix."""

from collections import Counter, defaultdict
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from molconf.annealing.energy.physics.volumes import VOLUME
from molconf.chemistry.molecule import polymer_kinds, residues_of, standard_names
from molconf.chemistry.pairing import usual_pairing
from molconf.experiment.restraints import Restraints, atom_pairs_of, limits_of
from molconf.numerics.arrays import Floats, Records, records
from molconf.numerics.springs import SPRING

_BONDED = 3.6  # Å; an upper limit on two polar atoms that means a hydrogen bond
_SEEN = 5.0  # Å; an upper limit on one of these NOEs that suggests a pair
_IMINO_NOES = ({"G H1", "C H4"}, {"U H3", "A H2"}, {"U H3", "A H6"}, {"G H1", "U H3"})
_FLAT = 0.03  # for each Å⁶; it allows a propeller twist of some 15°
_HELICAL = 0.6  # for each Å²; NOEs can still bend or unwind a stem
_PAIR_WIDTH = 3.0  # for each Å²; C1' to C1' varies by about 0.3 Å among Watson-Crick and GU pairs
_REACH = 5  # base pairs
_DONOR_TO_ACCEPTOR = 2.9  # Å
# C1' and the glycosidic N in a pair's frame, in Å; then the shift from the axis, the inclination,
# the twist and the rise of the A and B forms (Olson et al., 2001).
_ANCHORS = np.array([[-2.48, 5.35, 0.0], [-1.29, 4.50, 0.0]])
_A_FORM = (-4.2, 14.7, 32.5, 2.83)
_B_FORM = (0.05, 2.1, 36.0, 3.29)


def paired_bases(restraints: Restraints) -> list[tuple[int, int]]:
    """Return the places of the residues that hydrogen bonds pair, or else their imino protons'
    NOEs.
    """
    bonded = _bonded_bases(restraints)
    taken = {place for pair in bonded for place in pair}
    seen = []
    for pair in _imino_contacts(restraints):
        if taken.isdisjoint(pair):
            taken.update(pair)
            seen.append(pair)
    # An imino proton also sees the next pair's bases, so a lone pair proves nothing.
    every = {*bonded, *seen}
    return bonded + [(a, b) for a, b in seen if {(a + 1, b - 1), (a - 1, b + 1)} & every]


def _imino_contacts(restraints: Restraints) -> list[tuple[int, int]]:
    """Return the pairs of residues whose NOEs suggest a base pair, the strongest first."""
    molecule = restraints.molecule
    upper = limits_of(restraints)[1]
    letters = [r.template.letter if r.template else "" for r in residues_of(molecule)]
    pairs = atom_pairs_of(restraints)[restraints.starts[:-1]]
    names = standard_names(molecule)
    nucleic = (polymer_kinds(molecule)[pairs] == "nucleotide").all(1)
    strengths: dict[tuple[int, int], float] = defaultdict(float)
    for k in np.flatnonzero(nucleic & (upper <= _SEEN)):
        a, b = molecule.residue_index[pairs[k]].tolist()
        ends = {f"{letters[r].replace('T', 'U')} {names[x][:2]}" for r, x in zip((a, b), pairs[k])}
        if ends in _IMINO_NOES and abs(a - b) > 2:
            strengths[min(a, b), max(a, b)] += upper[k] ** -6
    return sorted(strengths, key=lambda pair: -strengths[pair])


def _bonded_bases(restraints: Restraints) -> list[tuple[int, int]]:
    """Return the pairs of bases that two or more restrained hydrogen bonds join."""
    molecule = restraints.molecule
    pairs = atom_pairs_of(restraints)[restraints.starts[:-1]][limits_of(restraints)[1] < _BONDED]
    names = standard_names(molecule)[pairs]
    in_bases = (polymer_kinds(molecule)[pairs] == "nucleotide") & (np.char.find(names, "'") < 0)
    pairs = pairs[in_bases.all(1) & np.isin(molecule.element[pairs], ["N", "O"]).any(1)]
    bonds = Counter((a, b) for a, b in np.sort(molecule.residue_index[pairs]).tolist())
    return [(a, b) for (a, b), count in bonds.items() if count > 1 and a != b]


def base_pair_volumes(restraints: Restraints) -> Records:
    """Terms that keep flat the base pairs that the restraints show."""
    residues = residues_of(restraints.molecule)
    rows = []
    for ends in paired_bases(restraints):
        rings = [
            [residues[place].atoms.get(name, -1) for name in ("C2", "C4", "C6", "N1", "C5")]
            for place in ends
        ]
        if min(map(min, rings)) >= 0:
            rows += [
                (*ring[:3], atom) for ring, other in (rings, rings[::-1]) for atom in other[3:]
            ]
    return records(VOLUME, len(rows), atoms=np.array(rows, np.int64).reshape(-1, 4), weight=_FLAT)


def _ideal(form: tuple[float, ...], step: int) -> Floats:
    shift, inclination, twist, rise = form
    tilted = Rotation.from_euler("x", inclination, degrees=True).apply(
        np.r_[_ANCHORS, _ANCHORS * [1, -1, -1]]
    )
    turn = Rotation.from_euler("z", step * twist, degrees=True)
    return turn.apply(tilted + np.array([shift, 0, step * rise]))


def stem_springs(restraints: Restraints) -> Records:
    """Weak springs towards the A or B form, across and along stacked base pairs."""
    residues = residues_of(restraints.molecule)
    bonded = _bonded_bases(restraints)
    anchors = {}
    rows: list[tuple[float, ...]] = []
    for pair in paired_bases(restraints) if restraints.helix_bias else ():
        paired_residues = [residues[place] for place in pair]
        atoms = [
            r.atoms.get(name, -1)
            for r in paired_residues
            for name in ("C1'", "N9" if "N9" in r.atoms else "N1")
        ]
        if (bonds := usual_pairing(*paired_residues)[1]) and min(atoms) >= 0:
            anchors[pair] = atoms
            if pair not in bonded:  # its NOEs are met as well by a sheared pair
                rows += [(*ends, _DONOR_TO_ACCEPTOR, _HELICAL) for ends in bonds]
    for (first, last), atoms in anchors.items():
        form = (
            _A_FORM if any("O2'" in residues[place].atoms for place in (first, last)) else _B_FORM
        )
        across = cdist(*np.split(_ideal(form, 0), 2)).ravel()
        for ends, length in zip(product(atoms[:2], atoms[2:]), across):
            are_sugars = ends == (atoms[0], atoms[2])
            rows.append((*ends, length, _PAIR_WIDTH if are_sugars else _HELICAL))
        for step in range(1, _REACH + 1):
            if (others := anchors.get((first + step, last - step))) is None:
                break
            lengths = cdist(_ideal(form, 0), _ideal(form, step)).ravel()
            rows += [
                (*ends, length, _HELICAL) for ends, length in zip(product(atoms, others), lengths)
            ]
    here, there, target, weight = np.array(rows).reshape(-1, 4).T
    return records(
        SPRING, len(rows), first=here, second=there, target=target, weight=weight, upper=np.inf
    )
