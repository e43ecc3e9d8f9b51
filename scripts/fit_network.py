"""Fit the weights of molconf/noesy/network.py to deposited structures. It takes a few minutes.

PYTHONPATH=benchmarks MOLCONF_DATA=... python scripts/fit_network.py
"""

import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from molconf.experiment.experiment import Experiment
from molconf.experiment.placing import place_models
from molconf.io.inputs import Input, choice_of
from molconf.noesy import network
from molconf.noesy.candidates import Candidates
from molconf.noesy.distances import lengths_in
from molconf.noesy.evidence import with_proposed_shifts
from molconf.noesy.project import Overrides
from molconf.noesy.support import Support
from molconf.numerics.threads import silent
from molconf.protocols.cycles import bare_chains
from molconf.protocols.peaks import prepare_peaks
from molconf.protocols.stages import Run
from peak_sets import PeakSet, peak_sets

TRAINING = "2l9r 2lci 2loj 2ltl 2jrm 2jvd 2k5p samp3 2jn8 taf3 gluc 2jr2 2kko basp 2kzn tudor"
WITH_FALSE_PEAKS = "2l9r 2ltl 2jvd 2jr2"
WITHOUT_SOME_SHIFTS = "2lci 2k5p 2jrm"
LONG_MIXING = {"tudor": 1.35}  # as calibration.spin_diffusion finds it
HIDDEN, ROUNDS, STEPS, PEAKS, DECAY = 14, 3, 120, 900, 2e-4
CONTACT = 5.3  # Å
TARGET = Path(__file__).parents[1] / "molconf/noesy/network.json"


class Case(NamedTuple):
    candidates: Candidates
    support: Support
    true: np.ndarray  # how surely each candidate is a contact; NaN where the reference is silent


def with_false_peaks(given: Experiment, rng: np.random.Generator) -> Experiment:
    """A third more: weak, on a real strip, and near another peak's shift on the free axis."""
    spectra = []
    for spectrum in prepare_peaks(given, Overrides()).candidates.spectra:
        peaks, axis = list(spectrum.peaks.peaks), spectrum.axes.second.leading.axis
        for strip, other in rng.integers(len(peaks), size=(len(peaks) // 3, 2)):
            position, like = list(peaks[strip].position), peaks[other]
            position[axis] = like.position[axis] + rng.normal(0, 0.05)
            peaks.append(
                like._replace(
                    position=tuple(position), volume=like.volume / 3, height=like.height / 3
                )
            )
        spectra.append(spectrum.peaks._replace(peaks=tuple(peaks)))
    return replace(given, spectra=tuple(spectra))


def without_some_shifts(given: Experiment, rng: np.random.Generator) -> Experiment:
    bare = rng.random(10_000) < 0.35
    lists = [
        own._replace(
            shifts=tuple(
                shift
                for shift in own.shifts
                if shift.atom.name[1:2] in "ABN" or not bare[int(shift.atom.resnum)]
            )
        )
        for own in given.shift_lists
    ]
    return replace(given, shift_lists=tuple(lists))


def case_of(one: PeakSet, given: Experiment) -> Case:
    evidence = prepare_peaks(given, Overrides())
    bare = bare_chains(evidence.experiment, Run("sqredm", 1, np.random.SeedSequence(0), silent))
    evidence = with_proposed_shifts(evidence, bare)
    candidates, resonances = evidence.candidates, evidence.resonances
    known = Input(one.reference).structure(choice_of())
    models = place_models(given.molecule, known.molecule, known.coordinates[:10], None, "")[0]
    lengths = np.quantile(lengths_in(models, candidates, resonances), 0.25, axis=0)
    in_bare = lengths_in(bare, candidates, resonances)
    scale = LONG_MIXING.get(one.name, 1.0)
    support = Support(candidates, resonances, in_bare / scale)
    return Case(candidates, support, expit((CONTACT - lengths / scale) / 0.25))


def samples(case: Case, weights: network.Weights | None, rng: np.random.Generator) -> list[tuple]:
    """For some peaks in each pass: the inputs, log(match / chance), the truth and the peak."""
    candidates, prior, found = case.candidates, None, []
    judged = np.setdiff1d(candidates.peak, candidates.peak[np.isnan(case.true)])
    odds = np.log(candidates.match / network.chance_of(candidates)[candidates.peak])
    passes = network.PASSES if weights else 1
    for number in range(passes):
        rows = network.figures_by_pass(candidates, case.support, prior)
        share = 1 if number == passes - 1 else 3
        own = np.isin(candidates.peak, rng.permutation(judged)[: PEAKS // share]) & (odds > -5)
        found.append((rows[own], odds[own], case.true[own], candidates.peak[own]))
        prior = np.exp(np.minimum(weights.log_prior(rows), 10), dtype=float) if weights else None
    return found


def fit(parts: list[tuple], start: network.Weights | None) -> network.Weights:
    """Most likely: that each peak is given to a true candidate, or to noise if it has none."""
    rows, odds, true, peaks = (np.concatenate(column) for column in zip(*parts))
    peak = np.cumsum(np.diff(peaks, prepend=-1) != 0) - 1
    false = np.exp(np.bincount(peak, np.log1p(-0.999 * true)))
    shapes = [(rows.shape[1], HIDDEN), (HIDDEN,), (HIDDEN,), (rows.shape[1],), (1,)]
    ends = np.cumsum([np.prod(shape) for shape in shapes])

    def unpack(flat: np.ndarray) -> network.Weights:
        pieces = np.split(flat.astype(np.float32), ends[:-1])
        return network.Weights(*(piece.reshape(shape) for piece, shape in zip(pieces, shapes)))

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        weights = unpack(flat)
        hidden = np.tanh(rows @ weights.hidden + weights.bias)
        score = np.exp(np.clip(odds + weights.log_prior(rows), -40, 40))
        right = score * (true + 1e-3)
        every, met = 1 + np.bincount(peak, score), false + np.bincount(peak, right)
        slope = ((score / every[peak] - right / met[peak]) / len(every)).astype(np.float32)
        inner = slope[:, None] * weights.output * (1 - hidden**2)
        slopes = [rows.T @ inner, inner.sum(0), slope @ hidden, slope @ rows, slope.sum()]
        gradient = np.concatenate([np.ravel(own) for own in slopes]) + 2 * DECAY * flat
        return np.log(every / met).mean() + DECAY * flat @ flat, gradient

    flat = np.random.default_rng(0).normal(0, 0.1, ends[-1])
    flat = np.concatenate([own.ravel() for own in start]).astype(float) if start else flat
    found = minimize(loss, flat, jac=True, method="L-BFGS-B", options={"maxiter": STEPS})
    print(f"{peak[-1] + 1:,} peaks, loss {found.fun:.4f}", flush=True)
    return unpack(found.x)


def main() -> None:
    sets, rng, weights = peak_sets(), np.random.default_rng(0), None
    kinds = {
        TRAINING: lambda given, _: given,
        WITH_FALSE_PEAKS: with_false_peaks,
        WITHOUT_SOME_SHIFTS: without_some_shifts,
    }
    cases = [
        case_of(sets[name], spoil(sets[name].experiment(), rng))
        for names, spoil in kinds.items()
        for name in names.split()
    ]
    for _ in range(ROUNDS):
        weights = fit([part for case in cases for part in samples(case, weights, rng)], weights)
    stored = {name: own.astype(float).round(3).tolist() for name, own in weights._asdict().items()}
    TARGET.write_text(json.dumps(stored).replace("], ", "],\n") + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
