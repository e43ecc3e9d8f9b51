"""The usual pairs of torsions in side chains and nucleotides, as mixtures of bell curves.

Centres and shares are rounded from Lovell et al. (2000) and Hintze et al. (2016) for side chains,
and from Richardson et al. (2008) and Svozil et al. (2008) for RNA and DNA.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from molconf._memory import remembered
from molconf.chemistry.molecule import Molecule, Residue, has_template, links_of, residues_of
from molconf.chemistry.ramachandran import hand_of_residue
from molconf.chemistry.templates import bundled_templates
from molconf.chemistry.torsions import named_torsion
from molconf.numerics.arrays import Floats, Indices

GRID = 72  # points along each angle, from -180°
_TAIL_SHARE = 0.08  # of real side chains, which lie in a wider bell about their rotamer
_TAIL_WIDTH = 2.0  # times as wide

# Each bell: its share in percent, its two angles, and their spreads if not the usual 9° and 11°.
_LONG = "42 -67 180, 27 -176 178, 16 -62 -66, 7 64 180, 6 -178 66, 1 -80 75, 1 -172 -85"
_MIXTURES = {
    "S": "48 65 0 9 999, 29 -64 0 9 999, 22 179 0 9 999",
    "T": "48 61 0 8 999, 44 -60 0 6 999, 7 -171 0 7 999",
    "C": "56 -63 0 9 999, 26 -178 0 9 999, 16 65 0 8 999",
    "V": "75 175 0 6 999, 17 -62 0 6 999, 7 64 0 7 999",
    "I": (
        "62 -63 169 6 9, 15 -58 -60 7 8, 13 62 170 6 9, 6 -170 167 8 8, 2.4 -167 66, 1.3 -65 88 9"
        " 16, 0.4 60 84"
    ),
    "L": (
        "62 -66 174 9 9, 30 -177 62 9 8, 2.4 -80 60 11 17, 1.4 -170 152 9 16, 0.5 61 79,"
        " 0.3 70 165, 0.5 -80 -62, 0.15 -172 -75"
    ),
    "F": "47 -67 -81 10 16, 34 -178 76 10 17, 11 63 90 9 9, 7 -68 -15 10 19",
    "W": (
        "34 -67 97 11 16, 18 -178 72 10 27, 15 -177 -104 11 14, 12 -68 -7 10 23, 10 62 -89, 5 60"
        " 88, 5 -68 -89 12 16"
    ),
    "H": (
        "32 -64 -75 10 18, 17 -178 74 10 18, 13 -66 88 10 18, 12 -173 -87 11 20, 9 -68 171 9 21, 7"
        " 65 -81 10 14, 5 63 87 11 15, 4.5 -173 -167 10 22"
    ),
    "D": "52 -69 -29 9 23, 24 -170 -2 9 19, 16 63 -3 8 26, 8 -176 70 9 19",
    "N": "49 -69 -40 9 25, 29 -172 15 11 48, 14 64 5 8 45, 7.5 -66 120 11 38",
    "P": "51 28 -35 7 7, 47 -25 37 7 7",
    "M": "33 -67 180, 31 -64 -61, 19 -176 180, 9 -174 64, 6.5 64 180, 1 -174 -82, 0.4 -78 70",
    "E": (
        "36 -67 180, 24 -177 178, 13 -66 -66, 8 -178 65, 6.5 -67 82, 5 64 180, 2.6 69 -83, 1.5"
        " -170 -83"
    ),
    "Q": (
        "39 -67 180, 19 -176 178, 18 -63 -65, 12 -176 66, 5 64 180, 3 -74 80, 1.5 -171 -85, 1.3"
        " 70 -84"
    ),
    "K": _LONG,
    "R": _LONG,
    "M3": "38 -70 0 17 999, 33 72 0 17 999, 20 180 0 22 999",
    "E3": "100 -10 0 38 999",
    "Q3": "50 -40 0 32 999, 35 45 0 32 999, 15 180 0 70 999",
    "K3": "58 180 180, 12 180 -66, 11 180 66, 8 -68 180, 7 68 180, 2 -65 -65, 2 65 65",
    "R3": (
        "20 180 180 11 18, 14 180 88, 14 180 -88, 12 -66 -175 11 18, 10 66 175 11 18, 11 -64 -88, 9"
        " 64 88, 3 -66 108, 3 66 -108"
    ),
    "alpha gamma": (
        "85 -65 53 11 9, 5 155 180 15 12, 4 70 55 15 12, 3 165 52 18 11, 2 -70 180 15 12, 1 65 -65"
        " 15 12"
    ),
    "beta": "92 176 0 12 999, 6 140 0 20 999, 2 90 0 18 999",
    "RNA epsilon zeta": (
        "80 -150 -71 11 9, 6 -140 -140 16 30, 5 -100 80 18 25, 5 -100 -70 18 25, 4 -125 170 22 30"
    ),
    "DNA epsilon zeta": "76 -175 -95 11 12, 16 -110 175 18 20, 7 -155 -73 11 10, 1 -90 80 18 20",
    "RNA delta chi": "84 81 -161 5 10, 11 146 -125 7 22, 3 146 60 7 16, 2 83 15 6 25",
    "DNA delta chi": (
        "55 133 -113 11 14, 22 143 -95 7 13, 12 105 -130 14 13, 6 85 -155 7 12, 5 138 65 11 13"
    ),
    "pucker": "50 82 -25 6 8, 40 142 35 9 7, 10 110 22 14 12",
}
_SYMMETRIC = {"F": 1, "D": 1, "E3": 0}  # this angle means the same when turned by 180°


class TorsionPairs(NamedTuple):
    """Two rows of four atoms for each, its mixture, and -1 if the angles are mirrored."""

    atoms: Indices
    mixtures: list[str]
    hands: Floats


@cache
def density(mixture: str) -> Floats:
    """Return a mixture's density on the grid of two torsions, scaled to a peak of 1."""
    angles = np.arange(GRID) * 360 / GRID - 180
    total = np.zeros((GRID, GRID))
    for share, centres, spreads in bells_of(mixture):
        for part, width in ((1 - _TAIL_SHARE, 1.0), (_TAIL_SHARE, _TAIL_WIDTH)):
            first, second = (
                np.exp((np.cos(np.radians(angles - centre)) - 1) / np.radians(width * spread) ** 2)
                for centre, spread in zip(centres, spreads)
            )
            total += share * part * np.outer(first / first.sum(), second / second.sum())
    if mixture in _SYMMETRIC:
        total += np.roll(total, GRID // 2, _SYMMETRIC[mixture])
    return total / total.max()


def bells_of(mixture: str) -> list[tuple[float, Floats, Floats]]:
    """Return each bell of a mixture: its share, its two angles and their spreads in degrees.

    An unknown mixture has none.
    """
    rows = [
        list(map(float, bell.split())) for bell in _MIXTURES.get(mixture, "").split(",") if bell
    ]
    return [(row[0] / 100, np.array(row[1:3]), np.array(row[3:] or [9.0, 11.0])) for row in rows]


def _wanted(residue: Residue) -> list[tuple[str, str, str]]:
    template = residue.template
    if template is None or not has_template(residue):
        return []
    if template.kind == "nucleotide":
        sugar = "RNA" if "O2'" in residue.atoms else "DNA"
        return [
            ("alpha gamma", "ALPHA", "GAMMA"),
            ("beta", "BETA", "BETA"),
            (f"{sugar} epsilon zeta", "EPSILON", "ZETA"),
            (f"{sugar} delta chi", "DELTA", "CHI"),
            ("pucker", "DELTA", "NU1"),
        ]
    letter = template.letter.replace("Y", "F")
    if (
        template.kind != "peptide"
        or letter not in _MIXTURES
        or template.name not in bundled_templates()
    ):
        return []
    inner = [(letter, "CHI1", "CHI1" if letter in "STCV" else "CHI2")]
    return inner + (
        [(f"{letter}3", "CHI3", "CHI4" if letter in "KR" else "CHI3")] if letter in "MEQKR" else []
    )


@remembered
def torsion_pairs_of(molecule: Molecule) -> TorsionPairs:
    """Return the pairs of torsions in side chains and nucleotides that have a known density."""
    found = []
    links = set(map(frozenset, links_of(molecule).tolist()))
    for place, residue in enumerate(residues_of(molecule)):
        for mixture, *names in _wanted(residue):
            first, second = (named_torsion(molecule, place, name) for name in names)
            if first and second and residue.template:
                steps = (step for row in (first, second) for step in pairwise(row))
                if all(
                    np.ptp(molecule.residue_index[[*step]]) == 0 or frozenset(step) in links
                    for step in steps
                ):
                    found.append(((first, second), mixture, hand_of_residue(residue.template)))
    return TorsionPairs(
        np.array([row[0] for row in found], np.int64).reshape(-1, 2, 4),
        [row[1] for row in found],
        np.array([row[2] for row in found]),
    )
