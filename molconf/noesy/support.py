"""What speaks for a candidate before any fold is known: its own kind, and the other peaks.

The second is network anchoring: Herrmann, Güntert and Wüthrich, J. Mol. Biol. 319, 209 (2002).
"""

import numpy as np
import scipy
from scipy import sparse
from scipy.special import expit
from scipy.stats import rankdata

from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.molecule import residues_of, standard_names
from molconf.noesy.candidates import LOCAL, Candidates
from molconf.noesy.resonances import Resonances
from molconf.numerics.arrays import Flags, Floats, Indices, pair_keys

_VISIBLE = 5.0  # Å
_FAR = 10.0  # Å; longer distances all count as this
_APOLAR = "ACFILMVWY"
_AROMATIC = 6.0  # ppm
_SLIGHT = 0.03  # a contact that is less likely supports no other

Features = dict[str, np.ndarray]  # by name, a number for each candidate


def is_local(candidates: Candidates, resonances: Resonances) -> Flags:
    """Return whether both ends lie in one subunit, within `LOCAL` residues."""
    apart = np.ptp(resonances.residue[resonances.group[candidates.ends]], axis=1)
    return (apart <= LOCAL) & (candidates.subunit == 0)


class Support:
    """The features by which the network judges each candidate.

    `bare` holds the candidates' lengths in models of the bare chain, as (models, candidates) in Å.
    """

    def __init__(self, candidates: Candidates, resonances: Resonances, bare: Floats) -> None:
        self._candidates = candidates
        self._residue = resonances.residue
        self._groups = resonances.group[candidates.ends]
        self._places = resonances.residue[self._groups]
        self._distant = np.ptp(self._places, axis=1) > LOCAL
        local = is_local(candidates, resonances)
        self.in_bare_chain = np.where(local, expit((_VISIBLE - bare) / 0.4).mean(0), 0.0)
        shortest = np.where(local, np.minimum(bare.min(0), _FAR), _FAR)
        usual = np.where(local, np.minimum(bare.mean(0), _FAR), _FAR)
        apart = np.where(candidates.subunit > 0, 20, np.minimum(np.ptp(self._places, axis=1), 20))
        kinds = _kinds(resonances)
        self.fixed: Features = {
            "between_subunits": candidates.subunit > 0,
            "visible_in_bare_chain": self.in_bare_chain,
            "shortest_bare_length": np.log(shortest / _VISIBLE),
            "mean_bare_length": np.log(usual / _VISIBLE),
            "intraresidue": apart == 0,
            "sequential": apart == 1,
            "local": local,
            "residues_apart": np.log1p(apart) / 2,
            "shift_match": np.log(candidates.match) / 3,
            "intensity_rank": _ranks(candidates)[candidates.peak],
            "crowding": np.log1p(candidates.crowding[candidates.peak]) / 4,
            "molecule_size": np.full(len(local), np.log(len(self._residue) / 400)),
            **{f"{name}_ends": flags[candidates.ends].sum(1) for name, flags in kinds.items()},
        }
        count = len(self._residue)
        size = self._residue.max() + 1
        self._keys = [
            self._keyed(pair_keys(candidates.ends, len(resonances.group))),
            self._keyed(pair_keys(self._groups, count)),
            self._keyed(pair_keys(self._places, size)),
        ]

    def _keyed(self, keys: Indices) -> tuple[Indices, Indices, Indices]:
        """Return the distinct keys; each candidate's among them; and that with its peak."""
        distinct, key_numbers = np.unique(keys, return_inverse=True)
        with_peak = np.unique(
            self._candidates.peak * len(distinct) + key_numbers, return_inverse=True
        )[1]
        return distinct, key_numbers, with_peak

    def from_others(self, probabilities: Floats) -> Features:
        """Return how much the other peaks say for each candidate,
        when assigned with these chances.
        """
        candidates = self._candidates
        count = len(self._residue)
        size = self._residue.max() + 1
        first, second = self._groups.T
        here, there = self._places.T
        (signals, groups, _), (_, in_group, in_residues) = zip(
            *(_without_own_peak(probabilities, *keys[1:]) for keys in self._keys)
        )
        keys, pair, _ = self._keys[1]
        seen = np.minimum(np.bincount(pair, probabilities), 1.0)
        ends = np.array(np.divmod(keys, count))
        kept = (seen > _SLIGHT) & (ends[0] != ends[1])
        contacts = sparse.csr_array((seen[kept], ends[:, kept]), (count, count))
        contacts = contacts + contacts.T
        pair_support = (seen * kept)[pair]
        gathering = sparse.csr_array(
            (np.ones(count), (np.arange(count), self._residue)), (count, size)
        )
        to_residues = (contacts @ gathering).toarray()
        between = gathering.T @ to_residues
        apart = np.abs(np.arange(size) - np.arange(size)[:, None])
        distant = np.sqrt(between) * (apart > 2)
        narrow, wide = (
            width**2 * scipy.ndimage.uniform_filter(distant, width, mode="constant") - distant
            for width in (3, 7)
        )
        far = (to_residues * (apart > LOCAL)[self._residue]).sum(1)
        strips = np.bincount(candidates.ends[:, 0], probabilities, candidates.ends.max() + 1)
        signs = np.bincount(candidates.ends[:, 1], probabilities, len(strips))
        sure = np.bincount(candidates.peak, probabilities, len(candidates.spectrum))
        explained = np.bincount(candidates.spectrum, sure) / np.bincount(
            candidates.spectrum, (candidates.strip > 0) & ~candidates.artefact
        ).clip(1)
        rival = in_residues - in_group  # the peak's own other candidates between these residues
        to_other_residue = np.sort(
            [to_residues[first, there] - pair_support, to_residues[second, here] - pair_support], 0
        )
        non_sequential = np.where(apart > 1, between, 0.0)
        of_groups = np.sort(far[self._groups] - (pair_support * self._distant)[:, None], axis=1)
        of_residues = np.sort(np.where(apart > LOCAL, between, 0.0).sum(1)[self._places], axis=1)
        peak_counts = {
            "same_signals": signals,
            "same_groups": groups,
            "same_residues": between[here, there] - pair_support - rival,
            "fewer_to_other_residue": to_other_residue[0],
            "more_to_other_residue": to_other_residue[1],
            "through_a_third_group": (contacts @ contacts)[first, second],
            "neighbouring_residues": narrow[here, there],
            "nearby_residues": wide[here, there],
            "through_a_third_residue": np.sqrt(non_sequential @ non_sequential)[here, there],
            "fewer_distant_of_groups": of_groups[:, 0],
            "more_distant_of_groups": of_groups[:, 1],
            "fewer_distant_of_residues": of_residues[:, 0] / 5,
            "more_distant_of_residues": of_residues[:, 1] / 5,
            "on_partners_strip": strips[candidates.ends[:, 1]] / 5,
            "to_partner": signs[candidates.ends[:, 1]] / 5,
            "on_same_strip": strips[candidates.ends[:, 0]] / 5,
        }
        features = {name: np.log1p(np.maximum(n, 0.0)) for name, n in peak_counts.items()}
        return features | {"list_explained": explained[candidates.spectrum[candidates.peak]]}


def _without_own_peak(
    probabilities: Floats, key: Indices, with_peak: Indices
) -> tuple[Floats, Floats]:
    """Return the sum over the candidates with the same key in other peaks, and in its own."""
    peak_total = np.bincount(with_peak, probabilities)[with_peak].astype(float)
    return np.bincount(key, probabilities)[key] - peak_total, peak_total


def _ranks(candidates: Candidates) -> Floats:
    """Return each peak's intensity within its list, from -1 to 1; 0 if it has none."""
    ranks = np.zeros(len(candidates.intensity))
    for number in range(len(candidates.spectra)):
        in_list = (candidates.spectrum == number) & (candidates.intensity > 0)
        ranks[in_list] = (2 * rankdata(candidates.intensity[in_list]) - 1) / max(
            in_list.sum(), 1
        ) - 1
    return ranks


def _kinds(resonances: Resonances) -> dict[str, Flags]:
    """Return whether each resonance is of each kind of proton."""
    molecule = resonances.molecule
    parents = parents_of(molecule)
    first = [atoms[0] for atoms in resonances.atoms]
    names = standard_names(molecule)[parents[first]]
    residues = residues_of(molecule)
    apolar = np.array([bool(r.template and r.template.letter in _APOLAR) for r in residues])
    return {
        "methyl": np.bincount(parents)[parents[first]] == 4,
        "aromatic": (resonances.element == "C") & (resonances.shift > _AROMATIC),
        "amide": names == "N",
        "alpha": names == "CA",
        "apolar": apolar[molecule.residue_index[first]],
        "prochiral": np.bincount(resonances.group)[resonances.group] > 1,
    }
