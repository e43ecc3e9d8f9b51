"""Predict φ and ψ from the backbone's chemical shifts.

A small neural network gives each cell of the Ramachandran plot a probability.
scripts/fit_shift_dihedrals.py fits its weights to crystal structures, and measures it.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from molconf.chemistry.molecule import Molecule, Residue, residues_of
from molconf.chemistry.ramachandran import hand_of_residue
from molconf.chemistry.torsions import named_torsion
from molconf.experiment.kinds.geometry import DIHEDRALS
from molconf.noesy.shifts import OXIDISED
from molconf.numerics.arrays import Flags, Floats, Records, records

NUCLEI = ("CA", "CB", "C", "N", "H", "HA")
LETTERS = "ACDEFGHIKLMNPQRSTVWYc"  # c is a cysteine in a disulfide
CELL = 15.0  # degrees
_CENTRES = np.arange(-180 + CELL / 2, 180, CELL)
_CELLS = np.stack(np.meshgrid(_CENTRES, _CENTRES, indexing="ij"), -1).reshape(-1, 2)
_WINDOW = 3  # residues either side
_SPREADS = np.array([2.2, 1.8, 1.8, 3.8, 0.6, 0.45])  # ppm, of the secondary shifts
_LARGEST = 3.5  # spreads
_FEWEST_SHIFTS = 10  # for an error of referencing to be estimated
_BASIN = 50.0  # degrees either way from a prediction
_DEVIATIONS = 2.2  # either side of a prediction, in its range
_LEAST_HALF_RANGE = 20.0  # degrees
_SURE = 0.9
_FEWEST_NUCLEI = 2  # with a shift in the residue itself
_FLEXIBLE = 0.4  # spreads; nearer to the coil than this over five residues, a chain is mobile


class Network(NamedTuple):
    """The usual shifts in ppm, as (LETTERS, NUCLEI), and the weights and biases of the layers."""

    means: Floats
    weights: Sequence[Floats]
    biases: Sequence[Floats]

    def probabilities(self, rows: Floats) -> Floats:
        """Return the probability of each cell, for each row of `shift_patterns`."""
        for weight, bias in zip(self.weights[:-1], self.biases):
            rows = np.maximum(rows @ weight + bias, 0.0)
        return softmax(rows @ self.weights[-1] + self.biases[-1], axis=1)


class Prediction(NamedTuple):
    """φ and ψ of some residues, in degrees.

    Attributes:
        angles, half_ranges: Of shape (residues, 2).
        confidence: The probability that both angles lie within 50° of the prediction.
        is_sure: The prediction may be used as a restraint.
    """

    angles: Floats
    half_ranges: Floats
    confidence: Floats
    is_sure: Flags


@cache
def fitted_network() -> Network:
    """Return the network that comes with molconf."""
    with files("molconf.noesy").joinpath("shift_dihedrals.npz").open("rb") as file:
        means, *layers = (array.astype(np.float32) for array in np.load(file).values())
    return Network(means, layers[0::2], layers[1::2])


def residue_types(letters: str, shifts: Floats) -> np.ndarray:
    """Return each residue's place in `LETTERS`, or -1. `shifts` is (residues, NUCLEI), in ppm."""
    types = np.array([LETTERS.find(letter) for letter in letters])
    types[(types == LETTERS.index("C")) & (shifts[:, 1] > OXIDISED)] = LETTERS.index("c")
    return types


def secondary_scores(letters: str, shifts: Floats, means: Floats) -> Floats:
    """Return how many spreads each shift lies from its usual value, less errors of referencing."""
    types = residue_types(letters, shifts)
    secondary = np.where(types[:, None] < 0, np.nan, shifts - means[types])

    def offset(values: Floats) -> float:
        known = values[np.isfinite(values)]
        return float(np.median(known)) if len(known) > _FEWEST_SHIFTS else 0.0

    # Secondary structure moves CA and CB in opposite ways; referencing moves them alike.
    secondary[:, :2] -= offset(secondary[:, :2] @ [0.35, 0.65])
    alpha = secondary[:, 0] if np.isfinite(secondary[:, 0]).any() else 0.0
    for column, slope in ((2, 0.55), (3, -0.3), (4, -0.05), (5, -0.14)):
        if column < 5 or np.ndim(alpha):  # without CA, the HA of a helix would look misreferenced
            secondary[:, column] -= offset(secondary[:, column] - slope * alpha)
    return np.clip(secondary / _SPREADS, -_LARGEST, _LARGEST)


def shift_patterns(letters: str, shifts: Floats, means: Floats) -> Floats:
    """Return a row for each residue of a chain, with the scores and types of its neighbours."""
    scores = secondary_scores(letters, shifts, means)
    types = residue_types(letters, shifts)[:, None] == np.arange(len(LETTERS))
    columns = np.c_[np.nan_to_num(scores), np.isfinite(scores), types].astype(np.float32)
    padded = np.pad(columns, [(_WINDOW, _WINDOW), (0, 0)])
    return np.hstack([padded[k : k + len(letters)] for k in range(2 * _WINDOW + 1)])


def predict(letters: str, shifts: Floats, network: Network) -> Prediction:
    """Predict the angles of one chain from its `shifts` (residues, NUCLEI), in ppm or NaN."""
    probabilities = network.probabilities(shift_patterns(letters, shifts, network.means))
    turns = (_CELLS[None] - _CELLS[:, None] + 180) % 360 - 180
    closeness = np.exp(-(turns**2).sum(2) / (2 * (_BASIN / 2) ** 2))
    best = (probabilities @ closeness).argmax(1)
    in_basin = probabilities * (np.abs(turns).max(2) < _BASIN)[best]
    confidence = in_basin.sum(1)
    shares = (in_basin / confidence[:, None])[..., None]
    mean = (shares * turns[best]).sum(1)
    deviation = np.sqrt((shares * (turns[best] - mean[:, None]) ** 2).sum(1))
    scores = secondary_scores(letters, shifts, network.means)
    is_known = np.isfinite(scores).sum(1) >= _FEWEST_NUCLEI
    return Prediction(
        angles=(_CELLS[best] + mean + 180) % 360 - 180,
        half_ranges=np.maximum(_DEVIATIONS * deviation, _LEAST_HALF_RANGE),
        confidence=confidence,
        is_sure=(confidence > _SURE) & is_known & ~_is_flexible(scores),
    )


def _is_flexible(scores: Floats) -> Flags:
    """A mobile chain averages its shifts to those of the coil, and has no one φ and ψ."""
    telling = scores[:, [0, 1, 2, 5]]
    totals, counts = (
        np.convolve(column.sum(1), np.ones(5))[2:-2]
        for column in (np.nan_to_num(telling) ** 2, np.isfinite(telling))
    )
    return totals <= _FLEXIBLE**2 * counts


def predictions_for(molecule: Molecule, values: Floats) -> Iterator[tuple[int, Prediction]]:
    """Yield the place of each amino acid that has a φ or ψ, with its row of the prediction.

    `values` holds each atom's shift in ppm, or NaN.
    """
    residues = residues_of(molecule)
    for chain in dict.fromkeys(residue.chain for residue in residues):
        places = [k for k, r in enumerate(residues) if r.chain == chain and r.kind == "peptide"]
        if places:
            letters = "".join(_letter_of(residues[place]) for place in places)
            shifts = np.array([_backbone_shifts(residues[place], values) for place in places])
            rows = zip(*predict(letters, shifts, fitted_network()))
            for place, letter, row in zip(places, letters, rows):
                if letter in LETTERS:
                    yield place, Prediction._make(row)


def _letter_of(residue: Residue) -> str:
    """A D-amino acid has another Ramachandran plot, so it counts as unknown."""
    template = residue.template
    return (template.letter or "X") if template and hand_of_residue(template) >= 0 else "X"


def _backbone_shifts(residue: Residue, values: Floats) -> list[float]:
    def shift(*names: str) -> float:
        found = values[[residue.atoms[name] for name in names if name in residue.atoms]]
        return float(np.nanmean(found)) if np.isfinite(found).any() else np.nan

    return [*map(shift, NUCLEI[:-1]), shift("HA", "HA2", "HA3")]


def backbone_ranges(molecule: Molecule, values: Floats, file: int) -> Records:
    """Return dihedral restraints for the residues whose prediction is sure.

    `values` holds each atom's shift in ppm, or NaN. `file` is the shift list's index among the
    inputs.
    """
    rows = [
        (atoms, round(angle - half), round(angle + half))
        for place, prediction in predictions_for(molecule, values)
        if prediction.is_sure
        for name, angle, half in zip(("PHI", "PSI"), prediction.angles, prediction.half_ranges)
        if (atoms := named_torsion(molecule, place, name))
    ]
    table = records(DIHEDRALS.columns, len(rows), weight=1.0, file=file)
    if rows:
        table["atoms"], table["lower"], table["upper"] = zip(*rows)
    return table
