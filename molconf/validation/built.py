"""How far to trust the pieces that were built onto a known structure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from molconf._codes import Note
from molconf._errors import listing
from molconf.chemistry.molecule import Molecule, backbone_atoms, heavy_atoms
from molconf.chemistry.selection import residue_ranges
from molconf.chemistry.topology import inverted_centres, topology_of
from molconf.numerics.arrays import Flags, Floats, pair_lengths
from molconf.validation.clashes import clashes
from molconf.validation.doubts import Doubt
from molconf.validation.fit import root_mean_square

# Fitted to the loops that benchmarks/complete.py does not set aside.
_TEMPERATURE = 4.0  # kcal/mol; how far above the lowest energy a rival still counts
_FLOOR = 0.2  # Å
_SCALE = 1.4  # on the rivals' mean distance
_COIL_ERROR = 2.0  # Å, times the root of its length, for a stretch that nothing holds
_STRAINED = 0.15  # Å from a bond's ideal length
GUESS_ERROR = 1.5  # Å; a loop with so large an expected error is only a guess


@dataclass(frozen=True, eq=False)
class Built:
    """Which atoms `molconf.complete` built, and what the given structure says of the others.

    Attributes:
        atoms: For each atom, whether it was built.
        b_factors, occupancies: As they are written. A built atom has an occupancy of 0.
        cell, space_group: Of the given structure, if it is a crystal's.
    """

    atoms: Flags
    b_factors: Floats
    occupancies: Floats
    cell: tuple[float, ...]
    space_group: str


class Stretch(NamedTuple):
    """A loop or an end that was built, with the expected RMSD of its backbone in Å."""

    places: range
    is_end: bool
    error: float


def loop_error(
    searches: Sequence[Sequence[Any]], backbone: Flags, length: int, is_loose: bool
) -> float:
    """Return the expected backbone RMSD in Å of the lowest loop of several independent searches.

    It grows with the distance of each search's rivals of low energy from that loop.

    Args:
        searches: The distinct trials of each, sorted by energy.
        backbone: Which of a trial's atoms are in the backbone.
        length: In residues.
        is_loose: The energy cannot choose here, as for an end, so the error is at least a coil's.
    """
    best = min((trials[0] for trials in searches), key=lambda trial: trial.energy).xyz[backbone]
    spreads = []
    for trials in searches:
        gaps = [np.sqrt(((one.xyz[backbone] - best) ** 2).sum(1).mean()) for one in trials]
        spreads.append(softmax([-one.energy / _TEMPERATURE for one in trials]) @ gaps)
    error = float(_FLOOR + _SCALE * np.mean(spreads))
    return max(error, _COIL_ERROR * length**0.5) if is_loose else error


def built_pieces(
    molecule: Molecule, built: Flags, misses: Floats, stretches: Sequence[Stretch]
) -> list[dict[str, Any]]:
    """Return the summary's entry for each loop and end, then for the other atoms by their kind.

    `misses` holds each atom's distance in Å from a reference, or NaN. A piece that has any gets an
    `rmsd`, which for a loop or an end is that of its backbone.
    """
    index = molecule.residue_index
    heavy = built & heavy_atoms(molecule)

    def piece(
        kind: str, atoms: Flags, error: float | None, is_guess: bool = False
    ) -> dict[str, Any]:
        places = np.unique(index[atoms])
        entry = {
            "kind": kind,
            "residues": residue_ranges(molecule, places),
            "residue_count": len(places),
            "atoms": int(atoms.sum()),
            "expected_error": error,
            "guess": is_guess,
        }
        judged = atoms & np.isfinite(misses) & (backbone_atoms(molecule) | (error is None))
        return entry | ({"rmsd": root_mean_square(misses[judged])} if judged.any() else {})

    pieces = []
    rest = heavy.copy()
    for stretch in sorted(stretches, key=lambda stretch: stretch.places.start):
        atoms = heavy & np.isin(index, stretch.places)
        kind = "end" if stretch.is_end else "loop"
        pieces.append(
            piece(kind, atoms, stretch.error, stretch.is_end or stretch.error >= GUESS_ERROR)
        )
        rest &= ~atoms
    in_backbone = backbone_atoms(molecule, "N CA C O OXT")
    if (atoms := rest & in_backbone).any():
        pieces.append(piece("backbone", atoms, None))
    if (atoms := rest & ~in_backbone).any():
        pieces.append(piece("side chains", atoms, None))
    if (atoms := built & ~heavy).any():
        pieces.append(piece("hydrogens", atoms, None))
    return pieces


def doubts_on_pieces(pieces: Sequence[dict[str, Any]], faults: Sequence[str]) -> list[Doubt]:
    """Return the doubts about what was built. An end is asked for as a coil, so it raises none."""
    doubts = []
    if guesses := [piece for piece in pieces if piece["guess"] and piece["kind"] == "loop"]:
        named = listing(
            f"{one['residues'][0]} (likely {one['expected_error']:.1f} Å off)" for one in guesses
        )
        text = f"{'These loops are' if guesses[1:] else 'This loop is'} only a guess: {named}."
        advice = "Look at several with --models 10, or give restraints on it."
        doubts.append(Doubt(Note("loop_guessed", text), advice))
    if faults:
        text = f"Some built atoms do not fit: {listing(faults, 3)}."
        advice = "Free the residues around them with --rebuild, or check the sequence there."
        doubts.append(Doubt(Note("built_atoms_strained", text), advice))
    return doubts


def verdict_on_pieces(pieces: Sequence[dict[str, Any]], doubts: Sequence[Doubt]) -> dict[str, Any]:
    """Return the entries of a verdict that differ when only some atoms were built."""
    if doubts:
        return {"text": f"Do not trust all that was built. {doubts[0].text}"}
    text = "The built atoms fit the given ones." if pieces else "Nothing was missing."
    if errors := [piece["expected_error"] for piece in pieces if piece["kind"] == "loop"]:
        subject = "The least sure loop" if errors[1:] else "The loop"
        text += f" {subject} is likely {max(errors):.1f} Å off."
    if any(piece["kind"] == "end" for piece in pieces):
        text += " The ends are plausible coils, and no prediction."
    return {"trusted": True, "text": text, "advice": ["Look over the report, then use the model."]}


def faults_of_built(molecule: Molecule, xyz: Floats, built: Flags) -> list[str]:
    """Name the clashes, strained bonds and inverted centres that involve a built heavy atom."""
    topology = topology_of(molecule)
    built = built & heavy_atoms(molecule)
    labels = molecule.labels
    faults = [
        f"{labels[a]} clashes with {labels[b]}"
        for a, b in clashes(molecule, topology, xyz, among=np.ones(len(built), bool)).tolist()
        if built[a] or built[b]
    ]
    strain = np.abs(pair_lengths(xyz, *topology.bonds.T) - topology.lengths)
    is_judged = built[topology.bonds].any(1) & heavy_atoms(molecule)[topology.bonds].all(1)
    faults += [
        f"the bond {labels[a]} – {labels[b]} is strained"
        for a, b in topology.bonds[is_judged & (strain > _STRAINED)].tolist()
    ]
    touched = np.isin(molecule.residue_index, molecule.residue_index[built])
    return faults + [
        f"{labels[a]} is inverted" for a in inverted_centres(topology, xyz) if touched[a]
    ]
