"""Search for the conformation of one missing stretch of amino acids.

Backbones are grown and screened by the thousand, and the best are annealed with all their atoms.
Then the best loops get small changes, and windows of them are grown anew, again and again.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from molconf.annealing.schedules import RELAXING, SETTLING, Stage
from molconf.annealing.trials import Trial, by_energy
from molconf.building.coil import CoilEnergy
from molconf.building.contacts import REACH, Contacts, Softness
from molconf.building.field import Field, add_atoms, best_rotamers, empty_field, part_of_field
from molconf.building.geometry import CA_STEP, frames
from molconf.building.growth import (
    Surroundings,
    anchors_of,
    grown_backbones,
    side_chain_of,
)
from molconf.building.leashes import leashes_of
from molconf.building.moves import Moves
from molconf.building.region import Region
from molconf.chemistry.molecule import Molecule, backbone_atoms, residues_of, standard_names
from molconf.experiment.restraints import Restraints
from molconf.numerics.arrays import Flags, Floats, Indices
from molconf.numerics.threads import in_parallel
from molconf.protocols.stages import Run

# benchmarks/complete.py guards all of these.
SOFTNESS = Softness(
    swelling=1.06,
    give=0.45,
    repulsion=2.0,
    most=3.0,
    packing=1.0,
    hydrogen_bonds=1.1,
    capping=0.7,
    electrostatics=0.7,
)
_COIL_WEIGHT = 0.45  # on each amino acid's own φ and ψ
_POPULATION = 1500  # for each residue of the loop
_SETTLED = 48  # backbones that are annealed, for each residue
_DISTINCT_STARTS = 1.0  # Å of backbone RMSD
_DISTINCT_PARENTS = 0.9  # Å
_PARENTS = 8
# So many distinct loops get so many small changes each: at first, in each round, and at the end.
_FIRST_CHANGES = ((96, 2), (48, 5))
_ROUND_CHANGES = (24, 6)
_LAST_CHANGES = (16, 12)
_ROUNDS = 0.5  # for each residue
_WINDOWS = (4, 5, 6, 7)  # residues
_WINDOW_POPULATION = 1200
_WINDOW_STARTS = 12
_LONGEST_SEARCHED = 17  # residues; a longer loop gets no more work, since more would not find it


class Gap(NamedTuple):
    """A stretch to build, in a molecule whose other coordinates `xyz` are known or NaN."""

    restraints: Restraints
    xyz: Floats
    places: range
    contacts: Contacts
    excluded: Any

    @property
    def atoms(self) -> Indices:
        """The atoms that are built: those of the stretch, and the H of the residue after it."""
        molecule = self.restraints.molecule
        index = molecule.residue_index
        is_amide = (index == anchors_of(molecule, self.places)[1]) & (
            standard_names(molecule) == "H"
        )
        inside = (index >= self.places.start) & (index < self.places.stop)
        return np.flatnonzero((inside | is_amide) & np.isnan(self.xyz[:, 0]))


def search_loop(gap: Gap, run: Run) -> list[list[Trial]]:
    """Return the distinct trials of two independent searches, each with the lowest energy first.

    A trial holds the coordinates of `gap.atoms`.
    """
    twins = [replace(run, seeds=seeds) for seeds in run.seeds.spawn(2)]
    field = _field_about(gap)
    searches = [_Search(gap, field, twin) for twin in twins]
    starts = list(in_parallel(_Search.first_starts, searches))
    moving = np.isin(np.arange(len(gap.xyz)), gap.atoms)
    visited = np.concatenate([batch[:, searches[0].backbone][:, 1::4] for batch in starts])
    region = Region(gap.restraints, gap.xyz, moving, _thinned(visited.reshape(-1, 3)))
    return list(in_parallel(lambda k: searches[k].refined(region, starts[k]), range(2)))


def _box_about(gap: Gap, xyz: Floats, places: range) -> tuple[Floats, float]:
    """Return the centre and the half width in Å of the space that a stretch may visit."""
    molecule = gap.restraints.molecule
    anchors = [place for place in anchors_of(molecule, places) if place is not None]
    ends = xyz[[residues_of(molecule)[place].atoms["CA"] for place in anchors]]
    # Few loops reach out as far as they could, and where they do there is seldom any atom.
    radius = min(CA_STEP * (len(places) + 1) / len(ends), 6.0 + 1.1 * len(places)) + REACH / 2
    return ends.mean(0), radius


def _felt_atoms(molecule: Molecule, places: range) -> Flags:
    """Return all atoms but a stretch's own, and those too few bonds from it to repel it."""
    is_felt = ~np.isin(molecule.residue_index, places)
    before, after = anchors_of(molecule, places)
    for place, names in ((before, ["CA", "C", "O"]), (after, ["CA", "N", "H"])):
        if place is not None:
            atoms = residues_of(molecule)[place].atoms
            is_proline = place == after and "H" not in atoms
            is_felt[[atoms[name] for name in names + ["CD"] * is_proline if name in atoms]] = False
    return is_felt


def _field_about(gap: Gap) -> Field:
    """Return the field of the known atoms, which both searches and all their windows share."""
    molecule = gap.restraints.molecule
    centre, radius = _box_about(gap, gap.xyz, gap.places)
    inside = np.flatnonzero(np.isin(molecule.residue_index, gap.places))
    field = empty_field(gap.contacts, inside, centre - radius, centre + radius)
    is_near = np.linalg.norm(gap.xyz - centre, axis=1) < 1.3 * radius + REACH
    add_atoms(
        field, gap.contacts, gap.xyz, np.flatnonzero(is_near & _felt_atoms(molecule, gap.places))
    )
    return field


def _thinned(points: Floats) -> Floats:
    """Return one point for each cube of 1 Å that holds any."""
    return np.unique(points.round(), axis=0)


def distinct(backbones: Any, tolerance: float, most: int) -> list[int]:
    """Return the first backbones that lie `tolerance` Å rms from all earlier ones that are kept."""
    flat = (backbones - backbones[0]).reshape(len(backbones), -1) / np.sqrt(backbones.shape[1])
    squares = (flat**2).sum(1)
    is_open = np.ones(len(flat), bool)
    kept: list[int] = []
    while len(kept) < most and is_open.any():
        kept.append(int(is_open.argmax()))
        is_open &= squares + squares[kept[-1]] - 2 * (flat @ flat[kept[-1]]) > tolerance**2
        is_open[kept[-1]] = False
    return kept


class _Search:
    """One independent search."""

    def __init__(self, gap: Gap, field: Field, run: Run) -> None:
        self._gap = gap
        self._field = field
        self._run = run
        self._rng = run.generator()
        self._molecule = gap.restraints.molecule
        self._atoms = gap.atoms
        self.backbone = np.flatnonzero(backbone_atoms(self._molecule)[self._atoms])
        self._is_end = None in anchors_of(self._molecule, gap.places)
        self._effort = 2 if self._is_end else min(max(len(gap.places), 2), _LONGEST_SEARCHED)

    def first_starts(self) -> Floats:
        """Return all-atom loops on distinct backbones, as (loops, atoms, 3)."""
        size = _POPULATION * self._effort
        return self._grown(self._gap.xyz, self._gap.places, size, _SETTLED * self._effort)

    def refined(self, region: Region, starts: Floats) -> list[Trial]:
        """Anneal the starts, and improve the best by small changes and by new windows."""
        seeds = self._run.seeds
        if self._is_end:  # the lowest energy of many would be a ball, and no plausible coil
            return by_energy(region.anneal(starts[:_PARENTS], SETTLING, seeds))
        coil_energy = CoilEnergy(self._molecule, self._gap.xyz, self._atoms)
        moves = Moves(self._molecule, self._atoms, self._gap.places)

        def anneal(loops: Floats, stages: Sequence[Stage]) -> list[Trial]:
            trials = region.anneal(loops, stages, seeds)
            extra = (_COIL_WEIGHT * coil_energy(np.array([one.xyz for one in trials]))).tolist()
            return [one._replace(energy=one.energy + e) for one, e in zip(trials, extra)]

        def improved(trials: Sequence[Trial], count: int, tries: int) -> list[Trial]:
            best = self._best(by_energy(trials), count)
            for _ in range(tries):
                changed = moves.changed(np.array([one.xyz for one in best]), self._rng)
                best = [by_energy(pair)[0] for pair in zip(best, anneal(changed, RELAXING))]
            return by_energy(best)

        trials = anneal(starts, SETTLING)
        for count, tries in _FIRST_CHANGES:
            trials = improved(trials, count, tries)
        for _ in range(int(_ROUNDS * self._effort)):
            if self._run.must_stop("the search for loops"):
                break
            parents = self._best(trials, _PARENTS)
            regrown = np.concatenate([self._with_new_window(one.xyz) for one in parents])
            children = improved(anneal(regrown, SETTLING), *_ROUND_CHANGES)
            trials = by_energy(trials, children, improved(trials, _PARENTS, _ROUND_CHANGES[1]))
        return self._best(by_energy(trials, improved(trials, *_LAST_CHANGES)), 4 * _PARENTS)

    def _best(self, trials: Sequence[Trial], count: int) -> list[Trial]:
        backbones = np.array([trial.xyz[self.backbone] for trial in trials])
        return [trials[k] for k in distinct(backbones, _DISTINCT_PARENTS, count)]

    def _with_new_window(self, loop: Floats) -> Floats:
        places = self._gap.places
        width = min(int(self._rng.choice(_WINDOWS)), len(places))
        # Windows that overhang are moved in, so that the ends are redone as often as the middle.
        first = int(
            np.clip(self._rng.integers(-2, len(places) - width + 3), 0, len(places) - width)
        )
        xyz = self._gap.xyz.copy()
        xyz[self._atoms] = loop
        return self._grown(xyz, places[first : first + width], _WINDOW_POPULATION, _WINDOW_STARTS)

    def _grown(self, xyz: Floats, places: range, size: int, count: int) -> Floats:
        """Return up to `count` loops that are as in `xyz`, but for new residues at `places`."""
        around = self._surroundings(xyz, places)
        sites, atoms = grown_backbones(around, xyz, places, size, self._rng)
        is_built = np.isin(atoms, self._atoms)
        main = is_built & backbone_atoms(self._molecule)[atoms]
        sites = sites[distinct(sites[:, main], _DISTINCT_STARTS, count)]
        column = {atom: k for k, atom in enumerate(self._atoms.tolist())}
        loops = np.repeat(xyz[None, self._atoms], len(sites), axis=0)
        loops[:, np.isin(self._molecule.residue_index[self._atoms], places)] = np.nan
        loops[:, [column[atom] for atom in atoms[is_built].tolist()]] = sites[:, is_built]
        for place in places:
            named = residues_of(self._molecule)[place].atoms
            nitrogen, alpha, carbon = (
                loops[:, column[atom]] if atom in column else np.tile(xyz[atom], (len(loops), 1))
                for atom in (named["N"], named["CA"], named["C"])
            )
            axes: Any = frames(nitrogen, alpha, carbon).astype(np.float32)
            rotamers, side = side_chain_of(around, place)
            types = np.where(side >= 0, around.contacts.types[side], -1)
            _, best = best_rotamers(
                around.field, alpha.astype(np.float32), axes, rotamers.shapes, rotamers.costs, types
            )
            used = np.isin(side, self._atoms)
            positions = rotamers.shapes[best][:, used] @ axes + alpha[:, None]
            loops[:, [column[atom] for atom in side[used].tolist()]] = positions
            # What is left belongs to a chain's end, and annealing finds its place.
            rest = [
                column[k]
                for k in named.values()
                if k in column and np.isnan(loops[0, column[k], 0])
            ]
            loops[:, rest] = alpha[:, None] + self._rng.normal(0, 1, (len(loops), len(rest), 3))
        return loops

    def _surroundings(self, xyz: Floats, places: range) -> Surroundings:
        gap = self._gap
        field = self._field
        if places != gap.places:  # a window feels the rest of its loop too
            centre, radius = _box_about(gap, xyz, places)
            field = part_of_field(field, centre - radius, centre + radius)
            rest = _felt_atoms(self._molecule, places) & ~_felt_atoms(self._molecule, gap.places)
            add_atoms(field, gap.contacts, xyz, np.flatnonzero(rest))
        leashes = leashes_of(gap.restraints, xyz, places)
        return Surroundings(self._molecule, gap.contacts, field, gap.excluded, leashes)
