"""How well models meet each kind of restraint."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from molconf.chemistry.molecule import heavy_atoms, residues_of, standard_names
from molconf.chemistry.prochiral import partners_of
from molconf.chemistry.topology import topology_of
from molconf.experiment.alignment import Alignment
from molconf.experiment.kinds import KINDS
from molconf.experiment.restraints import (
    Restraints,
    atom_pairs_of,
    choice_violations,
    describe_dihedral,
    limits_of,
    place_of,
    rows_of,
)
from molconf.experiment.spectra import AssignedPeaks
from molconf.numerics.arrays import Floats, Indices, pair_keys

_WORST = 10
_UNMET = 0.5  # Å
_MOST_UNMET = 200
_OBSERVABLE = 4.0  # Å between protons


def root_mean_square(values: Floats) -> float | None:
    """Return the root mean square of the values, or None if there are none."""
    return float(np.sqrt(np.mean(values**2))) if values.size else None


def deviation_of_rms(misses: Floats) -> float:
    """Return the standard deviation, among the rows of `misses`, of their root mean squares."""
    return float(np.sqrt((misses**2).sum(1) / max(misses.shape[1], 1)).std())


def _tally(
    violations: Floats, sizes: Sequence[float], describe: Callable[[int], dict[str, Any]]
) -> dict[str, Any]:
    mean = violations.mean(0)
    largest = violations.max(0, initial=0.0)
    counts = {f"over_{size}": (violations > size).sum(1) for size in sizes}
    return {
        **{name: float(count.mean()) for name, count in counts.items()},
        "deviations": {name: float(count.std()) for name, count in counts.items()}
        | {"rms": deviation_of_rms(violations)},
        "rms": root_mean_square(violations),
        "largest": float(largest.max(initial=0.0)),
        "worst": [
            {**describe(k), "mean": float(mean[k]), "largest": float(largest[k])}
            for k in np.argsort(-mean)[:_WORST]
            if largest[k] > sizes[0]
        ],
    }


def describe_violation(
    restraints: Restraints, lengths: Floats, peaks: AssignedPeaks | None, row: int
) -> dict[str, Any]:
    """Return one distance restraint's atoms, place, nearer limit, length and peaks."""
    lower, upper = (limit[row] for limit in limits_of(restraints))
    ends = atom_pairs_of(restraints)[restraints.starts[row]]
    return {
        "restraint": restraints.describe(row),
        "atoms": " – ".join(restraints.molecule.labels[atom] for atom in ends),
        "place": Path(place_of(restraints, restraints.distances[row])).name,
        "limit": float(upper if lengths[row] > (lower + upper) / 2 else lower),
        "distance": float(lengths[row]),
        "peaks": peaks.behind(row) if peaks else [],
    }


def distance_figures(
    restraints: Restraints, violations: Floats, lengths: Floats, peaks: AssignedPeaks | None
) -> dict[str, Any]:
    """`violations` has a row for each model, and `lengths` are as in those that violate."""
    least = violations.min(0)
    unmet = np.argsort(-least)[: min((least > _UNMET).sum(), _MOST_UNMET)]

    describe = partial(describe_violation, restraints, lengths, peaks)
    return _tally(violations, (0.1, 0.2, 0.5), describe) | {
        "fewest_over_0.5": int((violations > 0.5).sum(1).min()),
        "unmet": [describe(k) | {"least": float(least[k])} for k in unmet],
    }


def dihedral_figures(restraints: Restraints, models: Floats, set_aside: Indices) -> dict[str, Any]:
    """A group of alternatives counts as one restraint."""
    violations = np.array(
        [np.r_[restraints.dihedral_violations(m), choice_violations(restraints, m)] for m in models]
    )
    violations[:, set_aside] = 0.0
    choices = restraints.dihedral_choices
    rows = [
        *restraints.dihedrals,
        *choices[np.sort(np.unique(choices["group"], return_index=True)[1])],
    ]
    return _tally(
        violations, (1, 5, 10), lambda k: {"restraint": describe_dihedral(restraints, rows[k])}
    )


def misfit_figures(restraints: Restraints, models: Floats) -> dict[str, dict[str, Any]]:
    """Return the rms misfit of each kind of measurement that the models predict, by its name."""
    figures = {}
    for kind in KINDS:
        if kind.prediction and len(rows := rows_of(restraints, kind)):
            misfits = kind.prediction.values(rows, models) - rows["value"]
            figures[kind.name] = {"rms": root_mean_square(misfits)}
    return figures


def rdc_figures(restraints: Restraints, media: Sequence[Alignment]) -> list[dict[str, Any]]:
    """Return for each medium: Q = rms misfit / rms coupling, and its tensor."""
    return [
        {
            "medium": medium.medium + 1,
            "source": restraints.files[restraints.rdcs["file"][medium.rows[0]]],
            "count": len(medium.rows),
            "q": float(medium.q.mean()),
            "magnitude": medium.magnitude,
            "rhombicity": medium.rhombicity,
            "scaling": medium.scaling,
        }
        for medium in media
    ]


def completeness(restraints: Restraints, xyz: Floats) -> tuple[Floats, Floats]:
    """Return for each residue, the contacts that this model should show, and those that are
    restrained.

    A contact is two groups of protons, in different residues, within 4 Å (Doreleijers, 1999).
    """
    molecule = restraints.molecule
    count = len(residues_of(restraints.molecule))
    bonds = topology_of(molecule).bonds
    group = np.arange(len(molecule))
    ends = np.r_[bonds, bonds[:, ::-1]]
    light, parent = ends[~heavy_atoms(molecule)[ends[:, 0]]].T
    group[light] = parent
    group = np.minimum(group, partners_of(molecule)[group])
    seen = light[(molecule.element[parent] == "C") | (standard_names(molecule)[light] == "H")]
    near = seen[KDTree(xyz[seen]).query_pairs(_OBSERVABLE, output_type="ndarray")]
    near = near[np.ptp(molecule.residue_index[near], axis=1) > 0]
    expected = np.unique(pair_keys(group[near], len(molecule)))
    found = np.isin(expected, pair_keys(group[atom_pairs_of(restraints)], len(molecule)))
    residues = molecule.residue_index[np.array(np.divmod(expected, len(molecule)))]
    totals = (
        np.bincount(chosen.ravel(), minlength=count) for chosen in (residues, residues[:, found])
    )
    return next(totals).astype(float), next(totals).astype(float)
