"""What speaks for a candidate before any fold is known: its own kind, and the other peaks.

The second is network anchoring: Herrmann, Güntert and Wüthrich, J. Mol. Biol. 319, 209 (2002).
"""

import numpy as np
from scipy import sparse
from scipy.ndimage import uniform_filter
from scipy.special import expit
from scipy.stats import rankdata

from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.molecule import residues_of, standard_names
from molconf.noesy.candidates import Candidates
from molconf.noesy.resonances import Resonances
from molconf.numerics.arrays import Flags, Floats, Indices, pair_keys

LOCAL = 4  # residues; models of the bare chain know these distances
_VISIBLE = 5.0  # Å
_APOLAR = "ACFILMVWY"
_AROMATIC = 6.0  # ppm
_SLIGHT = 0.03  # a contact that is less likely supports no other


def is_local(candidates: Candidates, resonances: Resonances) -> Flags:
    """Whether both ends lie in one subunit, within `LOCAL` residues."""
    apart = np.ptp(resonances.residue[resonances.group[candidates.ends]], axis=1)
    return (apart <= LOCAL) & (candidates.subunit == 0)


class Support:
    """Columns of figures, with a row for each candidate. `bare` has its lengths in bare chains."""

    def __init__(self, candidates: Candidates, resonances: Resonances, bare: Floats) -> None:
        self._candidates = candidates
        self._residue = resonances.residue
        self._groups = resonances.group[candidates.ends]
        self._places = resonances.residue[self._groups]
        self._distant = np.ptp(self._places, axis=1) > LOCAL
        local = is_local(candidates, resonances)
        self.in_bare_chain = np.where(local, expit((_VISIBLE - bare) / 0.4).mean(0), 0.0)
        lengths = (
            np.where(local, np.minimum(own, 10.0), 10.0) for own in (bare.min(0), bare.mean(0))
        )
        apart = np.where(candidates.subunit > 0, 20, np.minimum(np.ptp(self._places, axis=1), 20))
        self.fixed = np.column_stack(
            [
                candidates.subunit > 0,
                self.in_bare_chain,
                *(np.log(own / _VISIBLE) for own in lengths),
                apart == 0,
                apart == 1,
                local,
                np.log1p(apart) / 2,
                np.log(candidates.match) / 3,
                _ranks(candidates)[candidates.peak],
                np.log1p(np.bincount(candidates.peak, candidates.match)[candidates.peak]) / 4,
                np.full(len(local), np.log(len(self._residue) / 400)),
                _kinds(resonances)[candidates.ends].sum(1),
            ]
        ).astype(np.float32)
        count = len(self._residue)
        size = self._residue.max() + 1
        self._keys = [
            self._keyed(pair_keys(candidates.ends, len(resonances.group))),
            self._keyed(pair_keys(self._groups, count)),
            self._keyed(pair_keys(self._places, size)),
        ]

    def _keyed(self, keys: Indices) -> tuple[Indices, Indices, Indices]:
        """The distinct keys; each candidate's among them; and that with its peak."""
        distinct, own = np.unique(keys, return_inverse=True)
        with_peak = np.unique(self._candidates.peak * len(distinct) + own, return_inverse=True)[1]
        return distinct, own, with_peak

    def from_others(self, probabilities: Floats) -> Floats:
        """How much the other peaks say for each candidate, when assigned with these chances."""
        candidates = self._candidates
        count = len(self._residue)
        size = self._residue.max() + 1
        (first, second) = self._groups.T
        (here, there) = self._places.T
        (signals, groups, _), (_, in_group, in_residues) = zip(
            *(_without_own_peak(probabilities, *keys[1:]) for keys in self._keys)
        )
        keys, pair, _ = self._keys[1]
        seen = np.minimum(np.bincount(pair, probabilities), 1.0)
        ends = np.array(np.divmod(keys, count))
        kept = (seen > _SLIGHT) & (ends[0] != ends[1])
        contacts = sparse.csr_array((seen[kept], ends[:, kept]), (count, count))
        contacts = contacts + contacts.T
        own = (seen * kept)[pair]
        gathering = sparse.csr_array(
            (np.ones(count), (np.arange(count), self._residue)), (count, size)
        )
        to_residues = (contacts @ gathering).toarray()
        between = gathering.T @ to_residues
        apart = np.abs(np.arange(size) - np.arange(size)[:, None])
        distant = np.sqrt(between) * (apart > 2)
        windows = (
            width**2 * uniform_filter(distant, width, mode="constant") - distant for width in (3, 7)
        )
        far = (to_residues * (apart > LOCAL)[self._residue]).sum(1)
        strips = np.bincount(candidates.ends[:, 0], probabilities, candidates.ends.max() + 1)
        signs = np.bincount(candidates.ends[:, 1], probabilities, len(strips))
        sure = np.bincount(candidates.peak, probabilities, len(candidates.spectrum))
        explained = np.bincount(candidates.spectrum, sure) / np.bincount(
            candidates.spectrum, (candidates.strip > 0) & ~candidates.artefact
        ).clip(1)
        rival = in_residues - in_group  # the peak's own other candidates between these residues
        columns = [
            signals,
            groups,
            between[here, there] - own - rival,
            *np.sort([to_residues[first, there] - own, to_residues[second, here] - own], axis=0),
            (contacts @ contacts)[first, second],
            *(window[here, there] for window in windows),
            np.sqrt((between * (apart > 1)) @ (between * (apart > 1)))[here, there],
            *np.sort(far[self._groups] - (own * self._distant)[:, None], axis=1).T,
            *np.sort((between * (apart > LOCAL)).sum(1)[self._places], axis=1).T / 5,
            strips[candidates.ends[:, 1]] / 5,
            signs[candidates.ends[:, 1]] / 5,
            strips[candidates.ends[:, 0]] / 5,
        ]
        logs = np.log1p(np.maximum(np.column_stack(columns), 0.0))
        return np.c_[logs, explained[candidates.spectrum[candidates.peak]]].astype(np.float32)


def _without_own_peak(
    probabilities: Floats, key: Indices, with_peak: Indices
) -> tuple[Floats, Floats]:
    """The sum over the candidates with the same key in other peaks, and in its own."""
    own = np.bincount(with_peak, probabilities)[with_peak].astype(float)
    return np.bincount(key, probabilities)[key] - own, own


def _ranks(candidates: Candidates) -> Floats:
    """Each peak's intensity within its list, from -1 to 1; 0 if it has none."""
    ranks = np.zeros(len(candidates.intensity))
    for number in range(len(candidates.spectra)):
        own = (candidates.spectrum == number) & (candidates.intensity > 0)
        ranks[own] = (2 * rankdata(candidates.intensity[own]) - 1) / max(own.sum(), 1) - 1
    return ranks


def _kinds(resonances: Resonances) -> Floats:
    """For each resonance: methyl, aromatic, amide, HA, of an apolar residue, one of a pair."""
    molecule = resonances.molecule
    parents = parents_of(molecule)
    first = [atoms[0] for atoms in resonances.atoms]
    names = standard_names(molecule)[parents[first]]
    residues = residues_of(molecule)
    apolar = np.array([bool(r.template and r.template.letter in _APOLAR) for r in residues])
    return np.c_[
        np.bincount(parents)[parents[first]] == 4,
        (resonances.element == "C") & (resonances.shift > _AROMATIC),
        names == "N",
        names == "CA",
        apolar[molecule.residue_index[first]],
        np.bincount(resonances.group)[resonances.group] > 1,
    ].astype(float)
