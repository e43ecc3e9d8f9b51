"""The report's long tables, as plain data for web/tables.js."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from molconf.chemistry.molecule import residues_of
from molconf.chemistry.selection import Selection
from molconf.experiment.restraints import Restraints, atom_pairs_of, limits_of, owners_of, sites_of
from molconf.experiment.spectra import FATES
from molconf.numerics.arrays import Indices, pair_lengths
from molconf.report.plots import profiles_of
from molconf.validation.findings import Findings, validation_of
from molconf.validation.peak_rows import COLUMNS, peak_rows

_VIOLATED = 0.1  # Å, on average
_MOST_BOUNDS = 200  # dense bounds are too many to list
_EXPLAINED = ("assigned", "excluded", FATES[1])


@dataclass(frozen=True)
class Listing:
    """One table.

    Attributes:
        labels: The columns that name a row once it is chosen.
        residues, atoms: For each row, the places of its residues, and two atoms to join in 3-D.
        filtered: The columns by whose values the reader may filter.
        follows: It can be searched, and narrows to the residues that are chosen elsewhere.
    """

    id: str
    title: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    labels: Sequence[int] = (0,)
    residues: Sequence[Sequence[int]] = ()
    atoms: Sequence[Sequence[int]] = ()
    filtered: Sequence[str] = ()
    follows: bool = True

    def as_data(self) -> dict[str, Any]:
        """Return the fields, with the values of each filter that offers a choice."""
        columns = map(self.columns.index, self.filtered)
        offers = ((column, sorted({row[column] for row in self.rows})) for column in columns)
        return vars(self) | {"filters": [offer for offer in offers if len(offer[1]) > 1]}


def listings_of(findings: Findings) -> list[Listing]:
    """Return the tables that apply."""
    makers = (_poses, _built, _peaks, _far_peaks, _restraints, _residues)
    return [listing for make in makers if (listing := make(findings)) and listing.rows]


def _rounded(value: float | None, digits: int = 2) -> float | str:
    return round(float(value), digits) if value is not None and np.isfinite(value) else ""


def _short(list_name: str) -> str:
    """A list in a project is called "file (name)"."""
    return list_name.partition(" (")[2].removesuffix(")") or list_name


def _nearest_atoms(findings: Findings, restraints: Restraints) -> Indices:
    """Return for each distance restraint, its two atoms that are nearest in the first model."""
    lengths = pair_lengths(sites_of(restraints, findings.coordinates[0]), *restraints.pairs.T)
    order = np.lexsort((lengths, owners_of(restraints)))
    return atom_pairs_of(restraints)[order[restraints.starts[:-1]]]


def _poses(findings: Findings) -> Listing | None:
    if not (poses := findings.details.get("poses")):
        return None
    keys = [key for key in ("score", "cluster_size", "share", "dockq") if key in poses[0]]
    return Listing(
        "poses",
        "Poses",
        "A lower score is better. The share is the pose's part of the weight of all poses.",
        ["pose", *(key.replace("_", " ") for key in keys), "restraints broken"],
        [
            [f"Pose {rank}", *(_rounded(pose[key]) for key in keys), len(pose["broken"])]
            for rank, pose in enumerate(poses, 1)
        ],
        follows=False,
    )


def _built(findings: Findings) -> Listing:
    pieces = findings.details.get("built", ())
    molecule = findings.molecule

    def places(ranges: Sequence[str]) -> list[int]:
        selection = Selection.parse(",".join(text.replace(" ", ":") for text in ranges))
        return np.unique(molecule.residue_index[selection.atoms_of(molecule, "")]).tolist()

    return Listing(
        "built",
        "Built pieces",
        "The expected error is in Å. A guess shows only one of the shapes that the piece may have.",
        ["kind", "residues", "atoms", "expected error", "guess"],
        [
            [
                piece["kind"],
                ", ".join(piece["residues"][:6]) + ", …" * (len(piece["residues"]) > 6),
                piece["atoms"],
                _rounded(piece["expected_error"]),
                "yes" if piece["guess"] else "no",
            ]
            for piece in pieces
        ],
        labels=(0, 1),
        residues=[places(piece["residues"]) for piece in pieces],
        follows=False,
    )


def _peaks(findings: Findings) -> Listing | None:
    if (assigned := findings.peaks) is None or (restraints := findings.restraints) is None:
        return None
    fate = COLUMNS.index("fate")
    rows = [
        (
            _short(row[0]),
            *row[1:fate],
            *((row[fate], "") if row[fate] in _EXPLAINED else ("unexplained", row[fate])),
        )
        for row in peak_rows(findings, as_in_models=True)
    ]
    places = findings.molecule.residue_index[assigned.shifts["atom"]]
    nearest = _nearest_atoms(findings, restraints).tolist()
    return Listing(
        "peaks",
        "Peaks",
        "The limit and the mean distance are in Å. Atoms have their names in the models, and %"
        " stands for several.",
        [*COLUMNS[:fate], "fate", "reason"],
        rows,
        labels=(0, 1),
        residues=[sorted({*places[row[row >= 0]].tolist()}) for row in assigned.peaks["shifts"]],
        atoms=[nearest[row] if row >= 0 else [] for row in assigned.peaks["restraint"].tolist()],
        filtered=("list", "fate", "reason"),
    )


def _far_peaks(findings: Findings) -> Listing | None:
    """After `assign`, the table of all peaks says more."""
    if findings.peaks is not None:
        return None
    peaks = findings.details.get("peak_scores", {}).get("far_peaks", ())
    return Listing(
        "far-peaks",
        "Peaks that the model does not explain",
        "No pair of protons with these shifts lies within 5 Å. The nearest pair is given, in Å.",
        ["list", "peak", "position", "nearest pair", "distance"],
        [
            [
                _short(Path(peak["list"]).name),
                peak["peak"],
                " ".join(f"{shift:.3f}" for shift in peak["position"]),
                peak["nearest"],
                _rounded(peak["distance"], 1),
            ]
            for peak in peaks
        ],
        labels=(3,),
        residues=[peak["residues"] for peak in peaks],
        filtered=("list",),
    )


def _restraints(findings: Findings) -> Listing | None:
    restraints = findings.restraints
    if restraints is None or not len(restraints.distances):
        return None
    validation = validation_of(findings)
    sizes = validation.violations
    fates = np.where(sizes > _VIOLATED, "violated", "met").astype(object)
    fates[findings.outliers] = "judged false"
    order = np.argsort(-sizes, kind="stable")
    caption = "Lengths are in Å, and means over the models."
    if findings.docked:
        caption = "Lengths are in Å, in the first pose."
    if restraints.kind == "bounds":
        order = order[fates[order] != "met"][:_MOST_BOUNDS]
        caption += f" Only the worst bounds are listed, up to {_MOST_BOUNDS}."
    atoms = _nearest_atoms(findings, restraints)[order]
    labels = findings.molecule.labels
    names = [Path(name).name for name in restraints.files]
    numbers = np.c_[(*limits_of(restraints), validation.lengths, sizes)][order].tolist()
    rows = restraints.distances[order]
    return Listing(
        "restraints",
        "Distances",
        f"{caption} A restraint is named by its two atoms that are nearest in the first model.",
        ["atoms", "lower", "upper", "distance", "violation", "fate", "list", "line"],
        [
            [f"{labels[a]} – {labels[b]}", *map(_rounded, values), fate, names[file], line or ""]
            for (a, b), values, fate, (file, line) in zip(
                atoms.tolist(), numbers, fates[order], rows[["file", "line"]].tolist()
            )
        ],
        residues=findings.molecule.residue_index[atoms].tolist(),
        atoms=atoms.tolist(),
        filtered=("list", "fate"),
    )


def _residues(findings: Findings) -> Listing | None:
    if not (profiles := profiles_of(findings)):
        return None
    residues = residues_of(findings.molecule)
    return Listing(
        "residues",
        "Residues",
        "Values are in Å, as in the plot and in the colours of the 3-D view.",
        ["residue", *profiles],
        [
            [str(residue), *map(_rounded, row)]
            for residue, *row in zip(residues, *profiles.values())
        ],
        residues=[[place] for place in range(len(residues))],
    )
