"""Fit each medium's alignment tensor to models, and find how its file scales each kind of RDC."""

import math
from collections import Counter
from dataclasses import replace
from math import isfinite, nan
from typing import NamedTuple

import numpy as np

from molconf.chemistry.hydrogens import parents_of
from molconf.chemistry.molecule import Molecule, Names, heavy_atoms
from molconf.chemistry.topology import topology_of
from molconf.experiment.restraints import AnyRestraints, Restraints
from molconf.numerics.arrays import Flags, Floats, Indices, pair_keys

_FEWEST = 8  # couplings; a tensor has five elements
PROTON_REACH = 2.5  # Å; couplings between distant protons are scaled from this distance
# Each kind's static coupling beside that of N–H, from γᵢγⱼ/r³ (Bax, Kontaxis and Tjandra, 2001).
_STATIC = {
    "H N": 1.0,
    "C H": -2.06,
    "C C": -0.198,
    "C N": 0.120,
    "C H, two bonds": -0.319,
    "H H, distant": -0.710,
}
_RECOGNISED = 1.35  # a fitted factor within this ratio of a convention is taken to be it


class Alignment(NamedTuple):
    """One medium.

    Attributes:
        rows: Its couplings, as rows of `Restraints.rdcs`.
        factors: For each, its size in the file beside one of the main kind: N–H, or the commonest.
        scaling: What was found for each other kind, in words.
        calculated: For each model and coupling, in the file's units.
        q: Each model's rms misfit over the rms of the observed values.
        magnitude, rhombicity: Dₐ in Hz, for the main kind, and R; means over the models.
    """

    medium: int
    rows: Indices
    factors: Floats
    scaling: list[str]
    calculated: Floats
    q: Floats
    magnitude: float
    rhombicity: float


def harmonics(vectors: Floats) -> Floats:
    """Return the five functions of a direction that an RDC is a sum of.

    Their squares add up to 1.
    """
    x, y, z = np.moveaxis(
        vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-12), -1, 0
    )
    return np.stack(
        [
            1.5 * z * z - 0.5,
            *(math.sqrt(3) * p for p in ((x * x - y * y) / 2, x * y, x * z, y * z)),
        ],
        -1,
    )


def varying_lengths(molecule: Molecule, atoms: Indices) -> Flags:
    """Return the couplings between protons on different atoms, which fall off as r⁻³."""
    parents = parents_of(molecule)[atoms]
    return (molecule.element[atoms] == "H").all(1) & (parents[:, 0] != parents[:, 1])


def _kinds(molecule: Molecule, atoms: Indices) -> Names:
    bonded = np.isin(
        pair_keys(atoms, len(molecule)), pair_keys(topology_of(molecule).bonds, len(molecule))
    )
    ends = np.sort(molecule.element[atoms]).tolist()
    kinds = [" ".join(pair) + (", two bonds" if not one else "") for pair, one in zip(ends, bonded)]
    # The coupling of a methyl's C–H is stated for its axis, so it is far from that of a C–C.
    bonds = topology_of(molecule).bonds
    hydrogens = np.bincount(bonds[~heavy_atoms(molecule)[bonds[:, ::-1]]], minlength=len(molecule))
    axial = (hydrogens[atoms] == 3).any(1) & heavy_atoms(molecule)[atoms].all(1)
    return np.select([axial, varying_lengths(molecule, atoms)], ["methyl", "H H, distant"], kinds)


def _tensors(design: Floats, values: Floats) -> Floats:
    return np.linalg.pinv(design) @ values


def alignments(
    restraints: Restraints, models: Floats, trusted: Flags | None = None
) -> list[Alignment]:
    """Fit an alignment tensor to each medium that has enough RDCs.

    `models` has the shape (models, atoms, 3). Only the `trusted` atoms steer the fit and count for
    Q.
    """
    found = []
    for medium in np.unique(restraints.rdcs["medium"]).tolist():
        rows = np.flatnonzero(restraints.rdcs["medium"] == medium)
        atoms = restraints.rdcs["atoms"][rows]
        values = restraints.rdcs["value"][rows]
        used = np.ones(len(rows), bool) if trusted is None else trusted[atoms].all(1)
        used |= used.sum() < 2 * _FEWEST
        if (
            len(np.unique(pair_keys(atoms, len(restraints.molecule)))) < _FEWEST
            or not values[used].any()
        ):
            continue
        vectors = models[:, atoms[:, 0]] - models[:, atoms[:, 1]]
        design = harmonics(vectors)
        varying = varying_lengths(restraints.molecule, atoms)
        design[:, varying] *= (
            PROTON_REACH / np.linalg.norm(vectors[:, varying], axis=2, keepdims=True)
        ) ** 3
        factors, scaling = _factors(_kinds(restraints.molecule, atoms), design, values, used)
        scaled = values / factors
        tensors = _tensors(design[:, used], scaled[used])
        calculated = np.einsum("mrk,mk->mr", design, tensors)
        q = np.sqrt(((calculated - scaled)[:, used] ** 2).sum(1) / (scaled[used] ** 2).sum())
        found.append(
            Alignment(medium, rows, factors, scaling, calculated * factors, q, *_principal(tensors))
        )
    return found


def with_measured_rdcs(restraints: AnyRestraints, models: Floats) -> tuple[AnyRestraints, int]:
    """Undo a file's scaling of other couplings to N–H, and give each its scale, as NEF asks.

    Returns:
        The restraints, and how many values were changed. A file's own scales are left alone.
    """
    rdcs = restraints.rdcs.copy()
    has_scales = len(restraints.rdc_scales) == len(rdcs)
    scales = restraints.rdc_scales.copy() if has_scales else np.full(len(rdcs), nan)
    changed = 0
    for medium in alignments(restraints, models):
        kinds = _kinds(restraints.molecule, rdcs["atoms"][medium.rows])
        if np.isfinite(scales[medium.rows]).any() or len(set(kinds)) == 1 or "H N" not in kinds:
            continue
        factors = medium.factors / medium.factors[kinds == "H N"][0]
        for row, kind, factor in zip(medium.rows, kinds.tolist(), factors):
            if kind != "H N" and kind in _STATIC and math.isclose(abs(factor), 1):
                rdcs["value"][row] *= _STATIC[kind] / factor
                rdcs["error"][row] *= abs(_STATIC[kind])
                factor = _STATIC[kind]
                changed += 1
            scales[row] = round(1 / factor, 4)
    return replace(restraints, rdcs=rdcs, rdc_scales=scales), changed


def _factors(kinds: Names, design: Floats, values: Floats, used: Flags) -> tuple[Floats, list[str]]:
    """Files may or may not scale other couplings to N–H, and may ignore the sign of ¹⁵N's γ."""
    counts = Counter(kinds[used].tolist())
    main, *others = sorted(
        counts, key=lambda k: (k != "H N" or counts[k] < 2 * _FEWEST, -counts[k])
    )
    factors = np.ones(len(values))
    scaling = []
    is_main_kind = used & (kinds == main)
    expected = np.einsum(
        "mrk,mk->r", design, _tensors(design[:, is_main_kind], values[is_main_kind])
    ) / len(design)
    for kind in others:
        rows = used & (kinds == kind)
        # The ratio of sizes, unlike a regression's slope, does not shrink with a poor model.
        size = float(
            np.linalg.norm(values[rows])
            / np.linalg.norm(expected[rows])
            * np.linalg.norm(expected[is_main_kind])
            / np.linalg.norm(values[is_main_kind])
        )
        sign = 1.0 if expected[rows] @ values[rows] >= 0 else -1.0
        static = _STATIC.get(kind, nan) / _STATIC.get(main, nan)
        usual = {"scaled to it": 1.0, **({"in their own Hz": static} if isfinite(static) else {})}
        words, factor = min(
            usual.items(), key=lambda item: abs(math.log(abs(item[1]) / max(size, 1e-9)))
        )
        if (
            rows.sum() >= _FEWEST
            and size > 0
            and not 1 / _RECOGNISED < size / abs(factor) < _RECOGNISED
        ):
            words = f"{size:.2g} times as large"
            factor = size
        factors[kinds == kind] = sign * abs(factor)
        scaling.append(
            f"beside {_spelt(main)}, {_spelt(kind)} couplings are"
            f" {words}{', with the sign reversed' if sign * factor < 0 else ''}"
        )
    return factors, scaling


def _spelt(kind: str) -> str:
    return kind.replace("H N", "N H").replace(" ", "–", 1)


def _principal(tensors: Floats) -> tuple[float, float]:
    zz = tensors[:, 0]
    difference, xy, xz, yz = tensors[:, 1:].T * math.sqrt(3) / 2
    matrices = np.moveaxis(
        np.array([[difference - zz / 2, xy, xz], [xy, -difference - zz / 2, yz], [xz, yz, zz]]),
        -1,
        0,
    )
    values = np.linalg.eigvalsh(matrices)
    small, middle, large = np.take_along_axis(values, np.argsort(np.abs(values)), 1).T
    return float(np.abs(large).mean() * np.sign(large[0]) / 2), float(
        np.mean(2 / 3 * (small - middle) / large)
    )
