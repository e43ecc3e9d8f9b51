"""Which prolines the shifts or the peaks show to be cis, before there is a fold."""

from itertools import pairwise

import numpy as np

from molconf.chemistry.molecule import Molecule, Residue, links_of, residues_of
from molconf.noesy.candidates import Candidates
from molconf.noesy.resonances import Resonances
from molconf.numerics.arrays import Floats, Indices

_CIS = 8.0  # ppm from a proline's CG to its CB: 4.5 if trans, 9.6 if cis (Schubert et al., 2002)
_CLEAR_SHARE = 0.3  # of a peak's matches, for it to count as a sign of one contact
_WEAKER = 3.0  # times, for the NOEs of a trans bond to count as absent


def _prolines(molecule: Molecule) -> list[tuple[Residue, Residue]]:
    """Return each proline that is bonded to a residue before it, after that residue."""
    residues = residues_of(molecule)
    return [
        (before, r)
        for before, r in pairwise(residues)
        if r.template and r.template.letter == "P" and r.atoms["N"] in links_of(molecule)
    ]


def _carbon_gap(proline: Residue, values: Floats) -> float:
    atoms = proline.atoms
    return values[atoms["CB"]] - values[atoms["CG"]] if {"CB", "CG"} <= atoms.keys() else np.nan


def cis_by_shifts(molecule: Molecule, values: Floats) -> list[int]:
    """Return the nitrogen of each proline that the shifts show to be cis.

    `values` holds each atom's shift in ppm, or NaN.
    """
    return [r.atoms["N"] for _, r in _prolines(molecule) if _carbon_gap(r, values) > _CIS]


def cis_by_peaks(candidates: Candidates, resonances: Resonances) -> list[int]:
    """Return the nitrogen of each proline without carbon shifts that the NOEs show to be cis.

    The HA before a proline lies 2.2 Å from its HA if the bond is cis, and from its HD if trans.
    """
    share = candidates.match / np.bincount(candidates.peak, candidates.match)[candidates.peak]
    strength = np.zeros(len(candidates.intensity))
    for number in range(len(candidates.spectra)):
        in_list = (candidates.spectrum == number) & ~candidates.artefact
        usual = np.median(candidates.intensity[in_list]) if in_list.any() else 0.0
        strength[in_list] = candidates.intensity[in_list] / usual if usual else 0.0
    atoms = np.array([atoms[0] for atoms in resonances.atoms])[candidates.ends]

    def peaks_between(one: Residue, other: Residue, stem: str, least_share: float) -> Indices:
        first, second = (
            np.isin(atoms, [atom for name, atom in r.atoms.items() if name.startswith(start)])
            for r, start in ((one, "HA"), (other, stem))
        )
        joins = (first & second[:, ::-1]).any(1) & (share > least_share)
        return candidates.peak[joins]

    def is_cis(before: Residue, proline: Residue) -> bool:
        alpha_peaks = peaks_between(before, proline, "HA", _CLEAR_SHARE)
        delta_peaks = peaks_between(before, proline, "HD", _CLEAR_SHARE / 3)
        to_alpha = strength[alpha_peaks].max(initial=0.0)
        # One HD may lie at the shift of the HA. The other then decides.
        to_delta = strength[np.setdiff1d(delta_peaks, alpha_peaks)].max(initial=0.0)
        deltas = [atom for name, atom in proline.atoms.items() if name.startswith("HD")]
        is_visible = np.isfinite(resonances.values[deltas]).any()
        return bool(is_visible and to_alpha > max(1.0, _WEAKER * to_delta))

    return [
        proline.atoms["N"]
        for before, proline in _prolines(resonances.molecule)
        if np.isnan(_carbon_gap(proline, resonances.values)) and is_cis(before, proline)
    ]
