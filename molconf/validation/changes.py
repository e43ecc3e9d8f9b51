"""What differs between two runs on one molecule: assignments, restraints and coordinates."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from molconf._errors import InputError
from molconf.chemistry.molecule import heavy_atoms, residues_of, standard_names, trace_atoms
from molconf.chemistry.prochiral import partners_of
from molconf.edm.superposition import spread, superpose
from molconf.experiment.restraints import Restraints, atom_pairs_of
from molconf.numerics.arrays import Floats
from molconf.validation.core import ordered_atoms, superposed_on_core
from molconf.validation.findings import Findings
from molconf.validation.peak_rows import COLUMNS, peak_rows

_LEAST_MOVE = 1.0  # Å
_BEYOND_SPREAD = 1.5  # times the spread of both ensembles together, for a residue to have moved


@dataclass(frozen=True)
class Changes:
    """What changed from one run to another. Each field but `rmsd` is a list of rows.

    Attributes:
        peaks: Those whose likeliest assignment, or reason for having none, changed.
        restraints_added, restraints_removed: Distances are the same if they join the same atoms.
            The halves of a prochiral pair count as one.
        residues: Those that moved by over 1 Å, and by more than the models spread.
        rmsd: Between the mean structures, over the ordered backbone, in Å.
    """

    peaks: list[dict[str, Any]]
    restraints_added: list[str]
    restraints_removed: list[str]
    residues: list[dict[str, Any]]
    rmsd: float

    def summary(self) -> dict[str, Any]:
        """As plain data."""
        return asdict(self)


def changes_between(before: Findings, after: Findings) -> Changes:
    """Compare two runs."""
    old, new = (_described(run.restraints) for run in (before, after))
    residues, rmsd = _moved_residues(before, after)
    return Changes(
        peaks=_reassigned_peaks(before, after),
        restraints_added=[text for key, text in new.items() if key not in old],
        restraints_removed=[text for key, text in old.items() if key not in new],
        residues=residues,
        rmsd=rmsd,
    )


def _reassigned_peaks(before: Findings, after: Findings) -> list[dict[str, Any]]:
    """A list may have been renamed or renumbered, so peaks are paired by their positions."""

    def by_position(run: Findings) -> Mapping[tuple[str, int], dict[str, Any]]:
        seen = defaultdict[str, int](int)
        rows = {}
        for row in (dict(zip(COLUMNS, cells)) for cells in peak_rows(run)):
            seen[row["position"]] += 1
            rows[row["position"], seen[row["position"]]] = row
        return rows

    def outcome(row: Mapping[str, Any] | None) -> str:
        return row["assignment"] or row["fate"] if row else "not in the lists"

    old = by_position(before)
    new = by_position(after)
    return [
        {name: row[name] for name in ("list", "peak", "position")}
        | {"before": outcome(old.get(key)), "after": outcome(new.get(key))}
        for key, row in {**old, **new}.items()
        if outcome(old.get(key)) != outcome(new.get(key))
    ]


def _described(restraints: Restraints | None) -> dict[frozenset[Any], str]:
    if restraints is None:
        return {}
    molecule = restraints.molecule
    names = list(zip(molecule.chain, molecule.resnum, standard_names(molecule)))
    first_halves = np.minimum(np.arange(len(molecule)), partners_of(molecule))
    groups = np.split(first_halves[atom_pairs_of(restraints)], restraints.starts[1:-1])
    return {
        frozenset(frozenset((names[a], names[b])) for a, b in pairs.tolist()): restraints.describe(
            k
        )
        for k, pairs in enumerate(groups)
        if len(pairs)
    }


def _moved_residues(before: Findings, after: Findings) -> tuple[list[dict[str, Any]], float]:
    def landmarks(run: Findings) -> dict[tuple[str, str, str], int]:
        molecule = run.molecule
        chosen = trace_atoms(molecule) if trace_atoms(molecule).any() else heavy_atoms(molecule)
        names = standard_names(molecule)
        return {
            (molecule.chain[k], molecule.resnum[k], names[k]): int(k)
            for k in np.flatnonzero(chosen)
        }

    def mean_and_spread(run: Findings, atoms: np.ndarray) -> tuple[Floats, Floats]:
        models = superposed_on_core(run.molecule, run.coordinates)[:, atoms]
        return models.mean(0), spread(models)

    old = landmarks(before)
    pairs = [(old[name], atom) for name, atom in landmarks(after).items() if name in old]
    if len(pairs) < 3:
        raise InputError(
            f"{before.source} and {after.source} share no residues by chain and number. Compare two"
            " runs on one molecule."
        )
    old_atoms, atoms = np.transpose(pairs)
    old_mean, old_spread = mean_and_spread(before, old_atoms)
    mean, new_spread = mean_and_spread(after, atoms)
    core = ordered_atoms(after.molecule, after.coordinates)[atoms]
    core |= core.sum() < 3
    moves = np.linalg.norm(superpose(old_mean, mean, on=core) - mean, axis=1)
    spreads = np.hypot(old_spread, new_spread)
    moved = np.flatnonzero(moves > np.maximum(_LEAST_MOVE, _BEYOND_SPREAD * spreads))
    residues = residues_of(after.molecule)
    rows = [
        {
            "residue": str(residues[after.molecule.residue_index[atoms[k]]]),
            "moved": round(float(moves[k]), 2),
            "spread": round(float(spreads[k]), 2),
        }
        for k in moved
    ]
    return rows, float(np.sqrt(np.mean(moves[core] ** 2)))
