"""The signals that protons give. Which of a prochiral pair gives which is mostly left open."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from molconf._errors import InputError
from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.molecule import Molecule, Names, polymer_kinds, residues_of, standard_names
from molconf.chemistry.prochiral import pair_numbers, partners_of
from molconf.experiment.copies import first_twins, subunit_turn
from molconf.experiment.spectra import SHIFT
from molconf.experiment.wildcards import common_start
from molconf.numerics.arrays import Floats, Indices, Records

_SAME = 0.004  # ppm
_TOO_FEW = 0.4  # of the protons on carbon and the amides
_STRAY = 0.15  # of the CH and CH₂ protons of a deuterated sample, as on aromatic rings
_DISTINCT_CARBONS = 0.2  # ppm


@dataclass(frozen=True, eq=False)
class Resonances:
    """Those of one subunit. A group is the protons that may share or swap their signals.

    Attributes:
        atoms: For each resonance, the protons that bear its name.
        shift, heavy_shift, element: Its own shift, and those of the atom that it is bonded to.
        group: Its row of `members`.
        members: For each subunit, a sparse matrix of the groups' atoms.
        residue: The place of each group's residue.
        completeness: The share of the observable protons that have a shift.
        values: Each atom's shift, or NaN.
        missing: The observable protons without a shift, in groups that would give one signal.
        deuterated: Whether only amides and the methyls that have shifts carry protons.
        stereospecific: The numbers of the prochiral pairs whose names were measured.
    """

    molecule: Molecule
    atoms: list[list[int]]
    shift: Floats
    heavy_shift: Floats
    element: Names
    group: Indices
    members: list[Any]
    residue: Indices
    completeness: float
    values: Floats
    missing: list[list[int]]
    deuterated: bool
    stereospecific: tuple[int, ...] = ()

    def name(self, resonance: int, heavy: bool = False) -> str:
        """As NEF spells it."""
        atoms = self.atoms[resonance]
        names = standard_names(self.molecule)
        if heavy:
            atoms = sorted(set(parents_of(self.molecule)[atoms].tolist()))
        stem = common_start(names[atoms].tolist())
        partner = partners_of(self.molecule)[atoms[0]]
        floats = pair_numbers(self.molecule)[atoms[0]] not in self.stereospecific
        if floats and partner != atoms[0] and partner not in atoms and stem[-1].isdigit():
            stem = stem[:-1] + "xy"[int(partner < atoms[0])]
        return stem + ("%" if len(atoms) > 1 else "")

    def label(self, resonance: int) -> str:
        return (
            f"{residues_of(self.molecule)[self.residue[self.group[resonance]]]}"
            f" {self.name(resonance)}"
        )


def is_deuterated(molecule: Molecule, values: Floats) -> bool:
    """Return whether a protein's amides have shifts, but hardly any CH or CH₂ has.

    `values` holds each atom's shift in ppm, or NaN.
    """
    parents = parents_of(molecule)
    known = np.isfinite(values)
    light = (molecule.element == "H") & (polymer_kinds(molecule) == "peptide")
    carried = np.bincount(parents[light], minlength=len(molecule))[parents]
    others = light & (molecule.element[parents] == "C") & (carried < 3)
    amides = light & (standard_names(molecule) == "H")
    return amides.any() and known[others].mean() < _STRAY and known[amides].mean() > _TOO_FEW


def resonances_of(
    molecule: Molecule, values: Floats, subunits: int, source: str, deuterated: bool = False
) -> Resonances:
    """Group the protons that have shifts into signals.

    `values` holds each atom's shift in ppm, or NaN. `source` names the shift list in an error.
    """
    parents = parents_of(molecule)
    partners = partners_of(molecule)
    turn = subunit_turn(molecule, subunits) if subunits > 1 else np.arange(len(molecule))
    first = (first_twins(molecule)[molecule.residue_index] == molecule.residue_index) | (turn < 0)
    protons = np.flatnonzero((parents != np.arange(len(molecule))) & (first | (subunits == 1)))
    groups_of_atoms: dict[int, list[int]] = defaultdict(list)
    for atom in protons.tolist():
        groups_of_atoms[min(parents[atom], partners[parents[atom]])].append(atom)
    groups = [atoms for atoms in groups_of_atoms.values() if np.isfinite(values[atoms]).any()]
    signals = [
        (k, signal_atoms)
        for k, atoms in enumerate(groups)
        for signal_atoms in _signals(molecule, atoms, values)
    ]
    on_carbon = molecule.element[parents[protons]] == "C"
    on_carbon &= np.isfinite(values[protons]) | (not deuterated)
    observable = protons[on_carbon | (standard_names(molecule)[protons] == "H")]
    known = np.isin(observable, [atom for atoms in groups for atom in atoms])
    if known.sum() <= _TOO_FEW * len(known):
        raise InputError(
            f"{source}: only {known.sum()} of {len(known)} protons have a shift, too few to assign"
            " NOEs. Assign the side chains first; nine protons in ten are wanted. If the"
            " sample is deuterated, add --deuterated."
        )
    rows, atoms = np.array([(k, atom) for k, group in enumerate(groups) for atom in group]).T
    members = []
    for _ in range(subunits):
        members.append(
            sparse.csr_array((np.ones(len(rows)), (rows, atoms)), (len(groups), len(molecule)))
        )
        atoms = np.where(turn[atoms] < 0, atoms, turn[atoms])
    heavy = np.where(np.isnan(values), values[partners], values)
    started = np.isin(molecule.residue_index[observable], molecule.residue_index[observable[known]])
    return Resonances(
        molecule=molecule,
        atoms=[signal_atoms for _, signal_atoms in signals],
        shift=np.array([np.nanmean(values[signal_atoms]) for _, signal_atoms in signals]),
        heavy_shift=np.array([heavy[parents[signal_atoms[0]]] for _, signal_atoms in signals]),
        element=molecule.element[[parents[signal_atoms[0]] for _, signal_atoms in signals]],
        group=np.array([k for k, _ in signals]),
        members=members,
        residue=molecule.residue_index[[group[0] for group in groups]],
        completeness=float(known[started].mean()),
        values=values,
        missing=_without_signal(molecule, observable[np.isnan(values[observable])]),
        deuterated=deuterated,
    )


def _without_signal(molecule: Molecule, protons: Indices) -> list[list[int]]:
    """A methyl gives one signal, and so do the two sides of a ring that flips."""
    parents = parents_of(molecule)
    partners = partners_of(molecule)
    carried = np.bincount(parents, minlength=len(molecule))[parents[protons]] - 1
    keys = np.where(carried == 1, np.minimum(protons, partners[protons]), protons)
    keys = np.where(carried == 3, parents[protons], keys)
    return [protons[keys == key].tolist() for key in np.unique(keys)]


def with_shifts(resonances: Resonances, values: Floats) -> Resonances:
    """Return the same resonances at the shifts of another sample, where that has any."""
    first = np.array([atoms[0] for atoms in resonances.atoms])
    shift = values[first]
    heavy = values[parents_of(resonances.molecule)[first]]
    return replace(
        resonances,
        shift=np.where(np.isnan(shift), resonances.shift, shift),
        heavy_shift=np.where(np.isnan(heavy), resonances.heavy_shift, heavy),
    )


def _signals(molecule: Molecule, atoms: list[int], values: Floats) -> list[list[int]]:
    """Give each half of a prochiral pair a signal, unless they coincide or only one is known."""
    partners = partners_of(molecule)
    carbons = values[parents_of(molecule)[atoms]]
    halves = [[a for a in atoms if a < partners[a]], [a for a in atoms if a > partners[a]]]
    if not all(np.isfinite(values[half]).any() for half in halves):
        return [atoms]
    apart = abs(np.nanmean(values[halves[0]]) - np.nanmean(values[halves[1]])) > _SAME
    return halves if apart or np.ptp(carbons) > _DISTINCT_CARBONS else [atoms]


def shift_table(resonances: Resonances, confidence: Floats) -> tuple[Records, Indices]:
    """Return a table of shifts, and each resonance's heavy atom's row in it, or -1.

    The table has a row for each resonance, then one for each heavy atom. `confidence` is that of
    each atom's shift if it was proposed, and else NaN.
    """
    rows = {
        (signal_atoms[0], resonances.name(k)): (k, resonances.shift[k])
        for k, signal_atoms in enumerate(resonances.atoms)
    }
    heavy = np.full(len(rows), -1)
    parents = parents_of(resonances.molecule)
    for k in np.flatnonzero(np.isfinite(resonances.heavy_shift)).tolist():
        key = int(parents[resonances.atoms[k][0]]), resonances.name(k, heavy=True)
        heavy[k] = rows.setdefault(key, (len(rows), resonances.heavy_shift[k]))[0]
    return np.array(
        [
            (atom, name.encode(), value, confidence[atom])
            for (atom, name), (_, value) in rows.items()
        ],
        SHIFT,
    ), heavy
