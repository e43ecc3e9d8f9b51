"""How far models are likely to lie from a reference, judged by refolding on resampled data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from molconf._codes import Note, codes_of
from molconf._errors import listing
from molconf.chemistry.molecule import (
    Molecule,
    heavy_atoms,
    ids_of,
    is_small_molecule,
    links_of,
    polymer_kinds,
    residues_of,
    trace_atoms,
)
from molconf.chemistry.selection import residue_ranges
from molconf.chemistry.topology import topology_of
from molconf.edm.result import Alternative
from molconf.edm.superposition import rmsd, spread, superpose
from molconf.experiment.held import Held
from molconf.experiment.restraints import Restraints
from molconf.numerics.arrays import Flags, Floats
from molconf.validation.core import OPEN_ERROR, ORDERED, ordered_atoms, precision
from molconf.validation.doubts import Doubt

# The floor in Å, which is what no restraint list shows, and the scale of `reliability_of`.
# scripts/fit_expected_error.py fits them.
CALIBRATIONS = {"peptide": (0.2, 0.82), "nucleotide": (1.28, 0.72)}
_BOOTSTRAP_SCALE = 1.6  # for dense bounds, whose noise also biases the fit
_FLAT = 0.3  # Å from its mirror image, within which a model has no hand
_SHORTEST_FOLD = 20  # residues; a shorter chain may be one helix or hairpin
_FEW_CONTACTS = 0.1  # long-range restraints for each residue
_LEAST_DOMAIN = 12  # residues
_RIGID_SPREAD = 1.0  # Å; a domain varies less when it is superposed by itself
_SWINGING_SPREAD = 5.0  # Å; a loose one varies more when the core is superposed
_OPEN_LIGAND = 3.0  # Å of expected error
_ADD_CONTACTS = "Add restraints between residues that are far apart in the sequence, or RDCs."


class Reliability(NamedTuple):
    expected_error: float
    residue_errors: Floats
    doubts: tuple[Doubt, ...] = ()


def _landmarks(molecule: Molecule) -> Flags:
    """CA and C4', or else all heavy atoms."""
    trace = trace_atoms(molecule)
    return trace if trace.sum() >= 4 else heavy_atoms(molecule) | (heavy_atoms(molecule).sum() < 4)


def _deviations(
    molecule: Molecule,
    models: Floats,
    others: Floats,
    held: Held | None,
    chosen: Flags | None = None,
) -> tuple[Flags, Floats]:
    """Return the core's landmarks, and each atom's mean squared distance in `others` from the mean.

    Where atoms are held, all models share the anchor's frame, and the core is the better-ordered
    part of what can move against it. Any `chosen` atoms overrule the core.
    """
    landmarks = _landmarks(molecule)
    if held is not None:
        movable = np.ones(len(molecule), bool)
        movable[held.members[0]] = False
        core = movable & landmarks if (movable & landmarks).any() else movable | ~movable.any()
        scatter = spread(models)
        core &= scatter <= max(ORDERED, np.median(scatter[core]))
        core = core if chosen is None or not (chosen & landmarks).any() else chosen & landmarks
        return core, ((others - models.mean(0)) ** 2).sum(2).mean(0)
    core = (ordered_atoms(molecule, models) if chosen is None else chosen) & landmarks
    core = core if core.sum() >= 3 else landmarks
    mean = np.mean([superpose(model, models[0], on=core) for model in models], axis=0)
    fitted = np.array([superpose(model, mean, on=core) for model in others])
    return core, ((fitted - mean) ** 2).sum(2).mean(0)


def _by_residue(molecule: Molecule, squares: Floats) -> Floats:
    """Over each residue's landmarks, or over all its atoms if it has none."""
    weight = _landmarks(molecule) + 1e-6
    residue = molecule.residue_index
    return np.sqrt(np.bincount(residue, squares * weight) / np.bincount(residue, weight))


def reliability_of_bounds(
    restraints: Restraints,
    models: Floats,
    resampled: Floats,
    alternatives: Sequence[Alternative],
    chosen: Flags | None = None,
) -> Reliability:
    """Estimate the error in Å of `models` that were solved from dense bounds.

    `resampled` are those models settled again under random weights. Both are (models, atoms, 3).
    Any `alternatives` add to the error. It is that of the `chosen` atoms, or else of the core.
    """
    molecule = restraints.molecule
    squares = _BOOTSTRAP_SCALE**2 * _deviations(molecule, models[:1], resampled, restraints.held)[1]
    for other in alternatives:  # either place is as likely
        squares[other.points] += ((other.positions - models[0, other.points]) ** 2).sum(1) / 2
    core, scatter = _deviations(molecule, models, models, restraints.held, chosen)
    squares += scatter
    return Reliability(float(np.sqrt(squares[core].mean())), _by_residue(molecule, squares))


def reliability_of(
    restraints: Restraints, models: Floats, resampled: Floats, chosen: Flags | None = None
) -> Reliability:
    """Estimate the error in Å of `models` that were annealed under these restraints.

    It is √(floor² + (scale · d)²), where the `resampled` models lie d from the mean. Both are
    (models, atoms, 3). The error is that of the `chosen` atoms, or else of the ordered core.
    """
    molecule = restraints.molecule
    core, squares = _deviations(molecule, models, resampled, restraints.held, chosen)
    nucleic = (polymer_kinds(molecule) == "nucleotide").mean() > 0.5
    floor, scale = CALIBRATIONS["nucleotide" if nucleic else "peptide"]
    squares = floor**2 + scale**2 * squares
    error = float(np.sqrt(squares[core].mean()))
    if restraints.held:
        core = np.isin(np.arange(len(molecule)), restraints.held.members[0])
        squares[core] = 0.0
        doubts = []
    else:
        doubts = _few_contacts(restraints, error)
    doubts += _swinging_parts(molecule, models, core) if chosen is None else []
    residue_errors = _by_residue(molecule, squares)
    doubts += _loose_ligands(molecule, residue_errors)
    if error > OPEN_ERROR:
        doubts.append(
            Doubt(
                Note(
                    "fold_open",
                    "The data leave the fold open: without a quarter of the contacts it changes,"
                    f" and even its core may be {error:.1f} Å off.",
                ),
                _ADD_CONTACTS,
            )
        )
    return Reliability(error, residue_errors, tuple(doubts))


def doubts_on_hand(restraints: Restraints, xyz: Floats, notes: Sequence[str]) -> list[Doubt]:
    """Return a doubt if nothing tells a molecule from its mirror image, and the two differ."""
    molecule = restraints.molecule
    if restraints.kind == "bounds":
        is_open = "hand_open" in codes_of(notes) and not ids_of(molecule)
    else:
        is_open = is_small_molecule(molecule) and not topology_of(molecule).stereo.any()
        is_open &= not (len(restraints.dihedrals) or restraints.held)
    heavy = xyz[_landmarks(molecule)]
    if not is_open or rmsd(heavy * [-1, 1, 1], heavy) < _FLAT:
        return []
    text = "No chiral centre or helix shows the hand clearly, so this may be the mirror image."
    advice = "If the molecule has chiral centres, define them with --component, or give it as SDF."
    return [Doubt(Note("hand_open", text), advice)]


def _few_contacts(restraints: Restraints, error: float) -> list[Doubt]:
    counts = restraints.counts()
    residues = int(trace_atoms(restraints.molecule).sum())
    far = counts["long_range"] + counts["interchain"]
    if residues < _SHORTEST_FOLD or far >= _FEW_CONTACTS * residues or error < OPEN_ERROR / 2:
        return []
    some = f"are only {far} long-range restraints" if far else "is no long-range restraint"
    text = f"There {some} for {residues} residues, so the local shape may be right"
    return [Doubt(Note("few_contacts", f"{text} and the fold is open."), _ADD_CONTACTS)]


def _loose_ligands(molecule: Molecule, residue_errors: Floats) -> list[Doubt]:
    """Ligands are no part of the ordered core, so its error says nothing of them."""
    residues = residues_of(molecule)
    is_ligand = np.array([r.kind == "other" for r in residues])
    is_ligand &= np.bincount(molecule.residue_index, heavy_atoms(molecule)) > 1
    is_ligand[molecule.residue_index[links_of(molecule)]] = False  # a tether may be flexible
    loose = np.flatnonzero(is_ligand & (residue_errors > _OPEN_LIGAND))
    if is_small_molecule(molecule) or not len(loose):
        return []
    named = listing(f"{residues[k]} (likely {residue_errors[k]:.0f} Å off)" for k in loose)
    text = Note("ligand_open", f"The data do not fix the place of {named}.")
    return [Doubt(text, "Add NOEs between the ligand and its host, as from a filtered NOESY.")]


def _swinging_parts(molecule: Molecule, models: Floats, core: Flags) -> list[Doubt]:
    """Stretches outside the core that keep their own shape, but not their place."""
    trace = np.flatnonzero(trace_atoms(molecule))
    if len(trace) < 2 * _LEAST_DOMAIN or core[trace].sum() < 3:
        return []
    fitted = np.array(
        [superpose(model[trace], models[0, trace], on=core[trace]) for model in models]
    )
    swing = spread(fitted)
    swinging = np.zeros(len(trace), bool)
    for first in range(len(trace) - _LEAST_DOMAIN + 1):
        window = slice(first, first + _LEAST_DOMAIN)
        if (
            swing[window].mean() > _SWINGING_SPREAD
            and precision(fitted[:, window], np.ones(_LEAST_DOMAIN, bool)) < _RIGID_SPREAD
        ):
            swinging[window] = True
    if not swinging.any():
        return []
    where = listing(residue_ranges(molecule, molecule.residue_index[trace[swinging]]), 4)
    return [
        Doubt(
            Note(
                "part_swings",
                f"Residues {where} keep their own shape but can swing against the core, by"
                f" {swing[swinging].mean():.0f} Å.",
            ),
            "Judge each part alone, or add restraints or RDCs that fix one against the other.",
        )
    ]
