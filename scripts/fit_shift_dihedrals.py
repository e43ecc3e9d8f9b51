"""Fit the network of molconf/noesy/shift_dihedrals.py, and measure it.

    PYTHONPATH=benchmarks MOLCONF_DATA=... python scripts/fit_shift_dihedrals.py [--measure]

The table holds the shifts and angles of UCBShift's chains (Li et al., Chem. Sci. 11, 3180, 2020).
No chain is learnt from that is a homologue of a judged one, or of a protein of the benchmarks. A
fit is measured on the validation chains; --measure only measures, on the test chains. It needs
scikit-learn and Biopython.
"""

import csv
import gzip
import os
import sys
import warnings
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from Bio import Align
from Bio.SeqUtils import seq1
from sklearn.neural_network import MLPClassifier

from molconf.io.inputs import Input, choice_of
from molconf.noesy import shift_dihedrals as model
from peak_sets import peak_sets

TARGET = Path(__file__).parents[1] / "molconf/noesy/shift_dihedrals.npz"
HOMOLOGOUS = 75  # a local BLOSUM62 score that unrelated chains reach once in 10,000 pairs or less
EPOCHS = 24
# Lists often lack some nuclei, so each chain is shown without these in turn.
LACKING = [(), (), (), ("C",), ("HA",), ("C", "HA"), ("C", "CA", "CB"), ("C", "CA", "CB", "N")]
JITTER = 5.0  # degrees, which smooth the cells


class Chain(NamedTuple):
    letters: str
    shifts: np.ndarray
    angles: np.ndarray

    def without(self, nuclei: tuple[str, ...]) -> np.ndarray:
        return np.where(np.isin(model.NUCLEI, nuclei), np.nan, self.shifts)

    @property
    def usable(self) -> np.ndarray:
        return np.isfinite(self.angles).all(1) & (np.isfinite(self.shifts).sum(1) >= 2)


def chains_by_split() -> dict[str, list[Chain]]:
    chains: dict[str, list[Chain]] = {"train": [], "validation": [], "test": []}
    with gzip.open(Path(os.environ["MOLCONF_DATA"], "reference/ucbshift_angles.tsv.gz"), "rt") as f:
        for (split, _), group in groupby(
            csv.DictReader(f, delimiter="\t"), lambda row: (row["split"], row["file"])
        ):
            letters, numbers, last = "", [], None
            for row in group:
                if last is not None and int(row["resnum"]) != last + 1:
                    letters += "XXX"
                    numbers += [[np.nan] * 8] * 3
                last = int(row["resnum"])
                letters += seq1(row["resname"]) or "X"
                numbers.append([float(row[key] or "nan") for key in (*model.NUCLEI, "phi", "psi")])
            chains[split].append(Chain(letters, *np.split(np.array(numbers), [6], axis=1)))
    return chains


def without_homologues(chains: list[Chain], sequences: set[str]) -> list[Chain]:
    aligner = Align.PairwiseAligner(scoring="blastp", mode="local")

    def words(letters: str) -> set[str]:
        return {letters[k : k + 4] for k in range(len(letters) - 3)}

    others = [(letters, words(letters)) for letters in sequences]
    return [
        chain
        for chain in chains
        if not any(
            words(chain.letters) & other_words and aligner.score(chain.letters, other) > HOMOLOGOUS
            for other, other_words in others
        )
    ]


def benchmark_sequences() -> set[str]:
    structures = (Input(one.reference).structure(choice_of()) for one in peak_sets().values())
    return {
        "".join(map(seq1, molecule.resname[molecule.name == "CA"])).replace("U", "X")
        for molecule in (structure.molecule for structure in structures)
    }


def usual_shifts(chains: list[Chain]) -> np.ndarray:
    types = np.concatenate([model.residue_types(c.letters, c.shifts) for c in chains])
    shifts = np.concatenate([chain.shifts for chain in chains])
    return np.array([np.nanmedian(shifts[types == k], 0) for k in range(len(model.LETTERS))])


def fit(chains: list[Chain]) -> model.Network:
    random = np.random.default_rng(0)
    means = usual_shifts(chains).astype(np.float32)
    angles = np.concatenate([chain.angles[chain.usable] for chain in chains])
    side = round(360 / model.CELL)
    fitted = MLPClassifier((128, 64), alpha=0.02, batch_size=256, random_state=0)
    averaged: list[np.ndarray] = []
    for epoch in range(EPOCHS):
        rows = []
        for chain in chains:
            shifts = chain.without(LACKING[random.integers(len(LACKING))])
            shifts = np.where(random.random(shifts.shape) < 0.05, np.nan, shifts)
            rows.append(model.shift_patterns(chain.letters, shifts, means)[chain.usable])
        cells = ((random.normal(angles, JITTER) + 180) // model.CELL % side).astype(int) @ [side, 1]
        fitted.partial_fit(np.concatenate(rows), cells, classes=np.arange(side**2))
        if epoch >= EPOCHS // 2:  # the mean of late weights overfits less than the last ones
            averaged.append([array.copy() for array in (*fitted.coefs_, *fitted.intercepts_)])
    arrays = [np.mean(steps, axis=0) for steps in zip(*averaged)]
    return model.Network(means, arrays[:3], arrays[3:])


def measure(chains: list[Chain], network: model.Network, lacking: tuple[str, ...]) -> None:
    rows = [
        [
            column[c.usable]
            for column in (c.angles, *model.predict(c.letters, c.without(lacking), network))
        ]
        for c in chains
    ]
    true, angles, half_ranges, confidence, is_sure = map(np.concatenate, zip(*rows))
    errors = np.abs((angles - true + 180) % 360 - 180)
    distances = np.hypot(*errors.T)
    print(
        f"without {'+'.join(lacking) or 'nothing'}: {len(true)} residues; median error of φ, ψ"
        f" {np.median(errors, 0).round(1)}, of both {np.median(distances):.1f}°;"
        f" confidence {confidence.mean():.2f}, right {(errors.max(1) < 50).mean():.2f};"
        f" sure {is_sure.mean():.0%}, of which over 60° off {(distances[is_sure] > 60).mean():.1%}"
        f" and inside their range {(errors < half_ranges)[is_sure].mean():.1%}"
    )


def main() -> None:
    chains = chains_by_split()
    is_final = "--measure" in sys.argv
    if not is_final:
        judged = {c.letters for c in (*chains["validation"], *chains["test"])}
        judged |= benchmark_sequences()
        training = without_homologues(chains["train"], judged - {""})
        print(f"{len(training)} of {len(chains['train'])} chains are no homologues", flush=True)
        network = fit(training)
        layers = [a.astype(np.float16) for pair in zip(*network[1:]) for a in pair]
        np.savez_compressed(TARGET, network.means, *layers)
    for lacking in dict.fromkeys(LACKING):
        measure(chains["test" if is_final else "validation"], model.fitted_network(), lacking)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
