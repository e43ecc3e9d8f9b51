"""What is known about a molecule's shape, whichever file it came from."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from molconf._codes import counts_by_code
from molconf._errors import listing
from molconf._memory import remembered
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.prochiral import pair_numbers, prochiral_pairs
from molconf.chemistry.torsions import dihedral_angles
from molconf.edm.problem import Problem
from molconf.experiment.floating import FloatingEnds
from molconf.experiment.held import Held
from molconf.experiment.kinds import KINDS
from molconf.experiment.kinds.geometry import DIHEDRAL_CHOICES, DIHEDRALS, DISTANCES
from molconf.experiment.kinds.j_couplings import J_COUPLINGS
from molconf.experiment.kinds.kind import Kind
from molconf.experiment.kinds.rdcs import RDCS
from molconf.numerics.arrays import Flags, Floats, Indices, Records, pair_keys, records

MANY_PAIRS = 100  # a restraint with more is about whole residues
_HYDROGEN_BOND = 3.6  # Å; a lower upper limit on N or O counts as one


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Restraints:
    """Distances, dihedrals and couplings measured on one molecule.

    Attributes:
        kind: "bounds" (dense pairs of atoms), "nmr" or "contacts" (predicted; many are false).
        distances: A row a restraint: lower (0 if none), upper (inf), target (NaN), weight,
            file (an index into `files`) and line.
        pairs, starts: Restraint k bounds the r⁻⁶ sum over `pairs[starts[k]:starts[k + 1]]`.
        centroids: Number `len(molecule) + k` in a pair is the centre of the atoms `centroids[k]`.
        dihedrals: A row a restraint: four atoms, and an arc upward from lower to upper in degrees.
        dihedral_choices: The same, with a group and an option: in each group, all the rows of
            one option must hold.
        rdcs: A row a dipolar coupling: two atoms, value and error (NaN) in Hz, and medium (from 0).
        j_couplings: A row a coupling: four atoms, value, error, and karplus (A, B, C, phase).
        ids, dihedral_ids, rdc_ids: Each restraint's id in its NEF or NMR-STAR list, or 0.
        rdc_scales: NEF's factor that makes an RDC comparable with the others, or NaN.
        stereo: For each end of each pair, 0 if its name is certain. Where a file says x or y, 1
            marks the atoms meant if x is the first of the prochiral pair, and 2 the others.
        symmetry: n, if identical chains are to be kept in Cn symmetry.
        held: The atoms that are fixed or in rigid parts, if there are any.
        skipped: How many restraints were not used, by reason.
        unmatched: A message for each restraint that matches no atom.
        helix_bias: The stems of nucleic acids are drawn towards a regular helix.
    """

    molecule: Molecule
    kind: str
    distances: Records
    pairs: Indices
    starts: Indices
    centroids: tuple[tuple[int, ...], ...] = ()
    dihedrals: Records = field(default_factory=DIHEDRALS.empty)
    dihedral_choices: Records = field(default_factory=DIHEDRAL_CHOICES.empty)
    rdcs: Records = field(default_factory=RDCS.empty)
    j_couplings: Records = field(default_factory=J_COUPLINGS.empty)
    ids: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    dihedral_ids: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    rdc_ids: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    rdc_scales: Floats = field(default_factory=lambda: np.zeros(0))
    stereo: Indices = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    symmetry: int = 1
    held: Held | None = None
    files: tuple[str, ...] = ()
    simulated: bool = False
    skipped: Mapping[str, int] = field(default_factory=dict)
    unmatched: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    helix_bias: bool = True

    def __len__(self) -> int:
        return len(self.distances) + len(self.dihedrals)

    def lengths(self, coordinates: Floats) -> Floats:
        """Return the effective distance of each distance restraint, in Å.

        `coordinates` is one model, of shape (atoms, 3). x and y are two different atoms, in the
        order that fits this model best.
        """
        if not len(self.distances):
            return np.zeros(0)
        powers = inverse_sixth_powers(self, coordinates)
        if sides_of(self).any():
            ends = floating_ends(self)
            powers = powers * ends.meant(ends.best_naming(powers[None]))
        return np.maximum(np.add.reduceat(powers, self.starts[:-1]), 1e-30) ** (-1 / 6)

    def violations(self, coordinates: Floats) -> Floats:
        """Return the Å by which each distance lies outside its limits, in one model (atoms, 3)."""
        lengths = self.lengths(coordinates)
        return np.abs(lengths - np.clip(lengths, *limits_of(self)))

    def dihedral_violations(self, coordinates: Floats) -> Floats:
        """Return the degrees by which each dihedral lies outside its arc, in one model (atoms,
        3).
        """
        return beyond_arcs(self.dihedrals, coordinates)

    def counts(self) -> dict[str, Any]:
        """Return how many there are of each kind, and how many were not used.

        Repeats count once.
        """
        molecule = self.molecule
        pairs = atom_pairs_of(self)
        residues = molecule.residue_index[pairs]
        apart = np.abs(residues[:, 0] - residues[:, 1])
        ranges = np.where(
            molecule.chain[pairs[:, 0]] == molecule.chain[pairs[:, 1]],
            np.digitize(apart, [1, 2, 5]),
            4,
        )
        starts = self.starts[:-1]
        keys = pair_keys(residues, len(molecule))
        closest = np.minimum.reduceat(ranges, starts) if len(starts) else ranges
        ambiguous = (
            np.minimum.reduceat(keys, starts) != np.maximum.reduceat(keys, starts)
            if len(starts)
            else keys
        )
        polar = np.isin(molecule.element[pairs[starts]], ["N", "O"]).any(1) & (
            self.distances["upper"] < _HYDROGEN_BOND
        )
        polar &= self.kind == "nmr"
        names = ("intraresidue", "sequential", "medium_range", "long_range", "interchain")
        once = ~repeated_distances(self)
        return {
            **{kind.name: kind.count(rows_of(self, kind)) for kind in KINDS},
            "distances": int(once.sum()),
            "repeated": int((~once).sum()),
            **dict(zip(names, np.bincount(closest[once], minlength=5).tolist())),
            "ambiguous": int(ambiguous[once].sum()),
            "hydrogen_bonds": int(polar[once].sum()),
            "without_hydrogen_bonds": dict(
                zip(names, np.bincount(closest[once & ~polar], minlength=5).tolist())
            ),
            "skipped": dict(self.skipped),
            "skipped_codes": counts_by_code(self.skipped),
            "unmatched": len(self.unmatched),
        }

    def describe(self, restraint: int) -> str:
        """Name a distance restraint by its atoms, file and line."""
        start, end = self.starts[restraint : restraint + 2]
        place = place_of(self, self.distances[restraint])
        if end - start > MANY_PAIRS:
            residues = residues_of(self.molecule)
            sides = self.molecule.residue_index[atom_pairs_of(self)[start:end]].T
            first, second = (listing((residues[k] for k in np.unique(side)), 2) for side in sides)
            return f"{first} – {second} [{place}]"
        first, second = (self.molecule.labels[atom] for atom in atom_pairs_of(self)[start])
        more = f" (or {end - start - 1} more)" if end - start > 1 else ""
        return f"{first} – {second}{more} [{place}]"

    def __repr__(self) -> str:
        return (
            f"Restraints({len(self.distances)} distances, {len(self.dihedrals)} dihedrals, on"
            f" {self.molecule})"
        )


AnyRestraints = TypeVar("AnyRestraints", bound=Restraints)  # what keeps an `Experiment` one


def rows_of(restraints: Restraints, kind: Kind) -> Records:
    """Return the table of one kind of restraint."""
    return getattr(restraints, kind.name)


def restraints_from_problem(molecule: Molecule, problem: Problem, **more: Any) -> Restraints:
    """Return the pairs of a problem as dense bounds on the atoms of a molecule."""
    distances = records(
        DISTANCES.columns,
        len(problem.pairs),
        lower=problem.lower,
        upper=problem.upper,
        target=problem.distance,
        weight=problem.weight,
        line=0 if problem.lines is None else problem.lines,
    )
    starts = np.arange(len(distances) + 1)
    files = (problem.source or "",)
    return Restraints(
        molecule=molecule,
        kind="bounds",
        distances=distances,
        pairs=problem.pairs,
        starts=starts,
        files=files,
        **more,
    )


def as_problem(restraints: Restraints) -> Problem:
    """Return the unambiguous restraints between single atoms as a `Problem`."""
    plain = np.diff(restraints.starts) == 1
    plain &= (restraints.pairs[restraints.starts[:-1]] < len(restraints.molecule)).all(1)
    rows = restraints.distances[plain]
    return Problem(
        restraints.pairs[restraints.starts[:-1][plain]],
        rows["target"],
        lower=rows["lower"],
        upper=rows["upper"],
        weight=rows["weight"],
        labels=restraints.molecule.labels,
        source=restraints.files[0],
        lines=rows["line"] if rows["line"].any() else None,
    )


@remembered
def limits_of(restraints: Restraints) -> tuple[Floats, Floats]:
    """Return each distance's lower and upper limit in Å. A lone target stands for both."""
    rows = restraints.distances
    alone = (rows["lower"] == 0) & np.isinf(rows["upper"]) & ~np.isnan(rows["target"])
    return np.where(alone, rows["target"], rows["lower"]), np.where(
        alone, rows["target"], rows["upper"]
    )


@remembered
def atom_pairs_of(restraints: Restraints) -> Indices:
    """Return `restraints.pairs`, with each centroid replaced by one of its atoms."""
    atom = np.r_[np.arange(len(restraints.molecule)), [group[0] for group in restraints.centroids]]
    return atom.astype(np.int64)[restraints.pairs]


def sites_of(restraints: Restraints, xyz: Floats) -> Floats:
    """Return one model's coordinates (atoms, 3), followed by a row for each centroid."""
    return np.vstack([xyz, *(xyz[list(group)].mean(0) for group in restraints.centroids)])


def inverse_sixth_powers(restraints: Restraints, xyz: Floats) -> Floats:
    """r⁻⁶ for each of `pairs`, in Å⁻⁶."""
    sites = sites_of(restraints, xyz)
    gaps = sites[restraints.pairs[:, 0]] - sites[restraints.pairs[:, 1]]
    inverse = 1 / np.maximum(np.einsum("ij,ij->i", gaps, gaps), 1e-12)
    return inverse * inverse * inverse


@remembered
def floating_ends(restraints: Restraints) -> FloatingEnds:
    """Return the ends of the distance restraints that are named x or y."""
    molecule = restraints.molecule
    return FloatingEnds(
        pair_numbers(molecule)[atom_pairs_of(restraints)],
        sides_of(restraints),
        restraints.starts,
        limits_of(restraints),
        len(prochiral_pairs(molecule)),
    )


@remembered
def repeated_distances(restraints: Restraints) -> Flags:
    """Return for each distance whether an earlier NMR restraint has its atoms and limits."""
    repeated = np.zeros(len(restraints.distances), bool)
    if restraints.kind == "nmr" and len(repeated):
        # A sum of random codes stands for a set of pairs, in whatever order they come.
        ends = 3 * restraints.pairs + sides_of(restraints)
        codes = (
            np.random.default_rng(0).integers(2**63, size=ends.max() + 1, dtype=np.uint64) * 2 + 1
        )
        atoms = np.add.reduceat(codes[ends].prod(1), restraints.starts[:-1])
        keys = np.rec.fromarrays([atoms, *limits_of(restraints)])
        repeated[:] = True
        repeated[np.unique(keys, return_index=True)[1]] = False
    return repeated


def merged_sides(these: tuple[int, int], those: tuple[int, int]) -> tuple[int, int]:
    """`Restraints.stereo` for an atom pair that two alternatives of one restraint both name."""
    return these[0] if these[0] == those[0] else 0, these[1] if these[1] == those[1] else 0


def place_of(restraints: Restraints, row: Records) -> str:
    """Return the file and line that a row came from."""
    name = restraints.files[int(row["file"])]
    return f"{name}, line {row['line']}" if row["line"] else name


def beyond_arcs(rows: Records, xyz: Floats) -> Floats:
    middle = (rows["lower"] + rows["upper"]) / 2
    half = (rows["upper"] - rows["lower"]) / 2
    off = (dihedral_angles(xyz, rows["atoms"]) - middle + 180) % 360 - 180
    return np.maximum(np.abs(off) - half, 0.0)


def choice_violations(restraints: Restraints, xyz: Floats) -> Floats:
    """Return for each group of alternative dihedrals the degrees by which one model misses it."""
    rows = restraints.dihedral_choices
    worst = defaultdict[int, dict[int, float]](dict)
    for (group, option), miss in zip(rows[["group", "option"]].tolist(), beyond_arcs(rows, xyz)):
        worst[group][option] = max(worst[group].get(option, 0.0), miss)
    return np.array([min(options.values()) for options in worst.values()])


def sides_of(restraints: Restraints) -> Indices:
    """Return `restraints.stereo`, or zeros if a caller has changed the pairs without it."""
    fits = restraints.stereo.shape == restraints.pairs.shape
    return restraints.stereo if fits else np.zeros_like(restraints.pairs)


def owners_of(restraints: Restraints) -> Indices:
    """Return for each of `restraints.pairs` the index of its distance restraint."""
    return np.repeat(np.arange(len(restraints.distances)), np.diff(restraints.starts))


def with_pairs(restraints: AnyRestraints, kept: Flags) -> AnyRestraints:
    """Return only these pairs; a restraint that is left with none goes."""
    sizes = np.bincount(owners_of(restraints)[kept], minlength=len(restraints.distances))
    return replace(
        restraints,
        distances=restraints.distances[sizes > 0],
        ids=restraints.ids[sizes > 0] if len(restraints.ids) == len(sizes) else restraints.ids[:0],
        pairs=restraints.pairs[kept],
        stereo=sides_of(restraints)[kept],
        starts=np.r_[0, np.cumsum(sizes[sizes > 0])],
    )


def with_distances(restraints: AnyRestraints, kept: Flags) -> AnyRestraints:
    """Return a copy with only the distance restraints that are flagged in `kept`."""
    return with_pairs(restraints, kept[owners_of(restraints)])


def describe_dihedral(restraints: Restraints, row: Records) -> str:
    """Name a dihedral restraint by its atoms, file and line."""
    labels = restraints.molecule.labels
    return f"{' – '.join(labels[atom] for atom in row['atoms'])} [{place_of(restraints, row)}]"


def relative_weights(rows: Records) -> Floats:
    """Return the rows' weights, scaled so that each file's median is 1, and at most 3.

    Programs scale their weights as they please.
    """
    weights = rows["weight"].copy()
    for file in np.unique(rows["file"]):
        in_file = rows["file"] == file
        weights[in_file] /= (
            np.median(weights[in_file & (weights > 0)]) if weights[in_file].any() else 1.0
        )
    return np.minimum(weights, 3.0)


def contacts_of(restraints: Restraints) -> Indices:
    """Return for each distance the places of its two residues, as (distances, 2).

    Of an ambiguous restraint's pairs it takes the one that is nearest in the sequence.
    """
    residues = np.sort(restraints.molecule.residue_index[atom_pairs_of(restraints)])
    order = np.lexsort((np.ptp(residues, axis=1), owners_of(restraints)))
    return residues[order[restraints.starts[:-1]]]
