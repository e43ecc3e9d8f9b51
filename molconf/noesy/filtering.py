"""Weigh the candidates of each peak by models, and choose those that become restraints."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from molconf.noesy.calibration import spin_diffusion, upper_limits
from molconf.noesy.distances import lengths_in
from molconf.noesy.evidence import Evidence
from molconf.noesy.network import assignment_probabilities, chance_of, network_prior
from molconf.noesy.restraining import Selected
from molconf.noesy.support import Support, is_local
from molconf.numerics.arrays import Flags, Floats

_WITHHELD_SLACK = 1.0  # Å
_LEAST_SHARE = 0.02
_LEAST_CONFIDENCE = 0.55
_CLEAN = 0.06  # the share of a clean list's peaks that no model explains
_ISOLATED = 0.2  # the network's prior at which models count half
_SUPPORTED = 3.0  # the prior at which it half believes a contact that no model allows
_START_SLACK = 1.0  # Å by which a start model may miss a limit
_START_DOUBT = 0.15  # the network's weight beside a trusted start
_NOTABLE_STRETCH = 1.1  # the factor on a list's limits
_FIRM_SPREAD = 1.5  # Å among the bare chains, within which a length is known


class Tolerance(NamedTuple):
    """How models judge candidates in one cycle.

    Attributes:
        slack: Å by which the limits are loosened.
        prior_weight: How much the network's support counts, even for a candidate that no model
            allows.
        either_subunit: A contact stays open to both subunits of an oligomer.
    """

    slack: float
    prior_weight: float
    either_subunit: bool = False


class Filter:
    """What is known of the candidates before there is a fold. `bare` models the chain alone."""

    def __init__(self, evidence: Evidence, bare: Floats) -> None:
        self.evidence = evidence
        self.bare = bare
        self.candidates = candidates = evidence.candidates
        self.resonances = resonances = evidence.resonances
        self._local = is_local(candidates, resonances)
        self._residues = resonances.residue[resonances.group[candidates.ends]]
        lengths = lengths_in(bare, candidates, resonances)
        self._network = network_prior(candidates, Support(candidates, resonances, lengths))
        probabilities = assignment_probabilities(candidates, self._network)
        stretch = spin_diffusion(candidates, resonances, probabilities, lengths)
        if stretch.max() > _NOTABLE_STRETCH:
            lengths = lengths / stretch[candidates.peak]
            self._network = network_prior(candidates, Support(candidates, resonances, lengths))
        self._anchored = np.sqrt(self._network / (self._network + _ISOLATED))
        self._supported = self._network / (self._network + _SUPPORTED)
        self.by_network = assignment_probabilities(candidates, self._network)
        # Calibrating on distances that no fold changes keeps the models from shrinking themselves.
        known = np.where(
            self._local & (np.ptp(lengths, axis=0) < _FIRM_SPREAD),
            np.median(lengths, axis=0),
            np.nan,
        )
        self._upper = stretch * upper_limits(candidates, resonances, self.by_network, known)

    def _beyond(self, models: Floats) -> Floats:
        lengths = lengths_in(models, self.candidates, self.resonances)
        return lengths - self._upper[self.candidates.peak]

    def by_models(
        self, models: Floats, withheld: Flags, tolerance: Tolerance, sparseness: float = 1.0
    ) -> Floats:
        """Return the probability of each candidate.

        A restraint makes its own contact, so the models in which its residues were `withheld` from
        distant restraints have a veto. With the data's `sparseness` they stray further by chance.
        """
        candidates = self.candidates
        beyond = self._beyond(models)
        allowed = _within(beyond, tolerance.slack).mean(0)
        unbiased = withheld[:, self._residues].any(2) & ~self._local
        votes = (_within(beyond, tolerance.slack + sparseness * _WITHHELD_SLACK) * unbiased).sum(0)
        allowed = np.minimum(allowed, (votes + allowed / 2) / (unbiased.sum(0) + 0.5))
        # The noisier the lists, the more often a peak fits a contact by chance.
        unexplained = np.mean(
            np.bincount(candidates.peak, allowed)[np.unique(candidates.peak)] < 0.2
        )
        doubt = np.where(self._local, 1.0, np.clip(unexplained / _CLEAN, 1, 3))
        prior = allowed**1.5 * self._anchored + tolerance.prior_weight * self._supported**2
        return assignment_probabilities(candidates, prior / doubt)

    def by_start(self, models: Floats, trust: Floats) -> Floats:
        """Return each candidate's probability by a start model, as far as its atoms are trusted.

        Elsewhere the network decides.
        """
        beyond = self._beyond(models)
        members = self.resonances.members[0]
        groups = self.resonances.group[self.candidates.ends]
        trusted = (members @ trust / members.sum(1))[groups].min(1) * np.isfinite(beyond[0])
        allowed = np.nan_to_num(_within(beyond, _START_SLACK)).mean(0)
        network = self._network * (1 - (1 - _START_DOUBT) * trusted * (1 - allowed))
        return assignment_probabilities(self.candidates, network + 0.5 * trusted * allowed)

    def likelihood(self, models: Floats) -> float:
        """Return how well models explain the peaks: the sum of log(1 + the odds against noise)."""
        candidates = self.candidates
        allowed = _within(self._beyond(models), 0.3).mean(0)
        scores = candidates.match * allowed * self._anchored
        total = np.bincount(candidates.peak, scores, len(self._upper))
        return float(np.log1p(total / chance_of(candidates)).sum())

    def select(self, probabilities: Floats, either_subunit: bool) -> Selected:
        """Return the likely candidates of the peaks that are likely to be real."""
        peak = self.candidates.peak
        count = len(self._upper)
        kept = probabilities > _LEAST_SHARE * np.bincount(peak, probabilities, count)[peak]
        if either_subunit:
            subunits = len(self.resonances.members)
            filtered = np.array([spectrum.is_filtered for spectrum in self.candidates.spectra])
            open_still = ~self._local & ~filtered[self.candidates.spectrum[peak]]
            kept |= open_still & np.repeat(kept.reshape(-1, subunits).any(1), subunits)
        confidence = np.bincount(peak, probabilities * kept, count).astype(float)
        kept &= (confidence > _LEAST_CONFIDENCE)[peak]
        return Selected(kept, self._upper, confidence.round(2), probabilities)


def _within(beyond: Floats, slack: float) -> Floats:
    return expit((slack - beyond) / (0.15 + 0.2 * slack))
