"""The probability of each candidate before any fold is known.

A small neural network turns the figures of `Support` into a prior. scripts/fit_network.py fits its
weights to deposited structures, and names them.
"""

import json
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from molconf.noesy.candidates import Candidates
from molconf.noesy.support import Support
from molconf.numerics.arrays import Floats

# False peaks, and those of unassigned protons: in each window of a strip, and for each resonance
# that happens to lie there.
_NOISE = 0.016
_CROWDED_NOISE = 0.033
PASSES = 4
_UNSUPPORTED = 0.03  # the prior of a distant contact, before the first pass


class Weights(NamedTuple):
    """log prior = tanh(x · hidden + bias) · output + x · direct + constant, for a row x."""

    hidden: Floats
    bias: Floats
    output: Floats
    direct: Floats
    constant: Floats

    def log_prior(self, rows: Floats) -> Floats:
        """Return the logarithm of the prior for each row of features."""
        hidden = np.tanh(rows @ self.hidden + self.bias)
        return hidden @ self.output + rows @ self.direct + self.constant


@cache
def fitted_weights() -> Weights:
    """Return the network's weights that come with molconf."""
    stored = json.loads(files("molconf.noesy").joinpath("network.json").read_text("utf-8"))
    return Weights._make(np.array(stored[name], np.float32) for name in Weights._fields)


def chance_of(candidates: Candidates) -> Floats:
    """Return for each peak, the score of its being noise."""
    return _NOISE * candidates.strip + _CROWDED_NOISE * candidates.crowding + 1e-12


def assignment_probabilities(candidates: Candidates, prior: Floats) -> Floats:
    """P(k) = match(k) · prior(k) / (the sum of these over the peak's candidates + its chance)."""
    score = np.where(candidates.from_file, 1e3, candidates.match * prior)
    total = np.bincount(candidates.peak, score, len(candidates.intensity)) + chance_of(candidates)
    return score / total[candidates.peak]


def figures_by_pass(candidates: Candidates, support: Support, prior: Floats | None) -> Floats:
    """Return the network's inputs, as (candidates, features).

    `prior` is that of the pass before, or None for the first.
    """
    is_first = np.full(len(candidates.peak), prior is None)
    prior = support.in_bare_chain + _UNSUPPORTED if prior is None else prior
    others = support.from_others(assignment_probabilities(candidates, prior))
    features = {"first_pass": is_first, **support.fixed, **others}
    return np.column_stack([column.astype(np.float32) for column in features.values()])


def network_prior(candidates: Candidates, support: Support) -> Floats:
    """Each pass weighs the candidates by the assignments of the one before."""
    prior = None
    for _ in range(PASSES):
        rows = figures_by_pass(candidates, support, prior)
        prior = np.exp(np.minimum(fitted_weights().log_prior(rows), 10.0), dtype=float)
    assert prior is not None
    return prior
