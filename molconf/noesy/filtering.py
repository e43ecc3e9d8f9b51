"""Weigh the candidates of each peak by models, and choose those that become restraints."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from molconf.noesy.calibration import lengths_in, upper_limits
from molconf.noesy.candidates import Candidates
from molconf.noesy.network import assignment_probabilities, is_local, network_anchoring
from molconf.noesy.resonances import Resonances
from molconf.noesy.restraining import Selected
from molconf.numerics.arrays import Flags, Floats

_WITHHELD_SLACK = 1.0  # Å
_VISIBLE = 5.0  # Å
_LEAST_SHARE, _LEAST_CONFIDENCE = 0.02, 0.55
_CLEAN = 0.06  # the share of a clean list's peaks that no model explains


class Tolerance(NamedTuple):
    """How models judge candidates in one cycle.

    Limits are loosened by `slack` Å. The network's support counts with `prior_weight`, even for a
    candidate that no model allows.
    """

    slack: float
    prior_weight: float


class Filter:
    """What is known of the candidates before there is a fold. `bare` models the chain alone."""

    def __init__(self, candidates: Candidates, resonances: Resonances, bare: Floats) -> None:
        self.candidates, self.resonances = candidates, resonances
        self._local = is_local(candidates, resonances)
        self._residues = resonances.residue[resonances.group[candidates.ends]]
        lengths = lengths_in(bare, candidates, resonances)
        in_bare_chain = expit((_VISIBLE - lengths) / 0.4).mean(0)
        self._network = network_anchoring(candidates, resonances, in_bare_chain)
        self.by_network = assignment_probabilities(candidates, self._network)
        # Calibrating on distances that no fold changes keeps the models from shrinking themselves.
        known = np.where(
            self._local & (np.ptp(lengths, axis=0) < 1.5), np.median(lengths, axis=0), np.nan
        )
        self._upper = upper_limits(candidates, resonances, self.by_network, known)

    def by_models(self, models: Floats, withheld: Flags, tolerance: Tolerance) -> Floats:
        """The probability of each candidate.

        A restraint makes its own contact, so the models in which its residues were `withheld` from
        distant restraints have a veto.
        """
        candidates = self.candidates
        beyond = lengths_in(models, candidates, self.resonances) - self._upper[candidates.peak]

        def within(slack: float) -> Floats:
            return expit((slack - beyond) / (0.15 + 0.2 * slack))

        allowed = within(tolerance.slack).mean(0)
        unbiased = withheld[:, self._residues].any(2) & ~self._local
        votes = (within(tolerance.slack + _WITHHELD_SLACK) * unbiased).sum(0)
        allowed = np.minimum(allowed, (votes + allowed / 2) / (unbiased.sum(0) + 0.5))
        # The noisier the lists, the more often a peak fits a contact by chance.
        unexplained = np.mean(
            np.bincount(candidates.peak, allowed)[np.unique(candidates.peak)] < 0.2
        )
        doubt = np.where(self._local, 1.0, np.clip(unexplained / _CLEAN, 1, 3))
        prior = (allowed**1.5 + tolerance.prior_weight * self._network**2) / doubt
        return assignment_probabilities(candidates, prior)

    def select(self, probabilities: Floats, either_subunit: bool) -> Selected:
        """The likely candidates of the peaks that are likely to be real."""
        peak, count = self.candidates.peak, len(self._upper)
        kept = probabilities > _LEAST_SHARE * np.bincount(peak, probabilities, count)[peak]
        if either_subunit:
            subunits = len(self.resonances.members)
            kept |= ~self._local & np.repeat(kept.reshape(-1, subunits).any(1), subunits)
        confidence = np.bincount(peak, probabilities * kept, count).astype(float)
        kept &= (confidence > _LEAST_CONFIDENCE)[peak]
        return Selected(kept, self._upper, confidence.round(2), probabilities)
