"""Collect matched statements into the tables of `Restraints`."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from math import inf
from typing import Any

import numpy as np

from molconf import _limits
from molconf._codes import Note, Reason
from molconf._errors import listing
from molconf.chemistry import naming
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.prochiral import partners_of
from molconf.chemistry.torsions import named_torsion
from molconf.experiment.copies import identical_chains, stays_within_subunit, subunit_chains
from molconf.experiment.experiment import Experiment
from molconf.experiment.kinds import KINDS
from molconf.experiment.kinds.kind import Measurement, Unusable
from molconf.experiment.matching.plausibility import fault_of
from molconf.experiment.matching.selection import InGap, NoMatch, Selector, Site
from molconf.experiment.mention import Mentions
from molconf.experiment.restraints import merged_sides
from molconf.experiment.statements import Dihedral, Distance, Statement, Statements, mentions_in

_IN_GAP = Reason("in_gap", "restraints on residues that the model lacks")
_MOST_ALTERNATIVES = 200_000
_FAR = 3.0  # Å; a lower limit above this was measured
_FLOATING = re.compile(r"[HC][A-Z]\d?([XY])[%*#]?", re.I)
_Pairs = dict[tuple[int, int], tuple[int, int, int, int]]  # the two sites, then their sides


class Tables:
    """Takes files one by one, and counts what it cannot use."""

    def __init__(self, molecule: Molecule) -> None:
        self.molecule = molecule
        self.notes: list[Note] = []
        self._twins = identical_chains(molecule)
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._centroids: dict[tuple[int, ...], int] = {}
        self._groups: dict[tuple[Any, ...], int] = {}
        self._sets: dict[tuple[int, str], int] = {}
        self.skipped: dict[int, Counter[Reason]] = defaultdict(Counter)  # by file
        self.joined = Counter[int]()  # by file: limits that completed an earlier restraint
        self._unmatched: list[str] = []
        self._one_sided: dict[tuple[bool, frozenset[tuple[int, int]]], list[int]] = {}
        self._pair_count = 0

    def restraints(self, **details: Any) -> Experiment:
        rows = self._rows
        ends = np.array([pair for pairs in rows["pairs"] for pair in pairs], np.int64).reshape(
            -1, 4
        )
        tables: dict[str, Any] = {
            kind.name: np.array(rows[kind.name], kind.columns) for kind in KINDS
        }
        tables["dihedral_choices"].sort(order=["group", "option", "line"])
        for kind in KINDS:
            tables |= {name: np.array(rows[name], dtype) for name, dtype in kind.beside.items()}
        return Experiment(
            molecule=self.molecule,
            pairs=ends[:, :2].copy(),
            stereo=ends[:, 2:].copy(),
            starts=np.cumsum([0, *map(len, rows["pairs"])]),
            centroids=tuple(self._centroids),
            skipped=dict(sum(self.skipped.values(), Counter()).items()),
            unmatched=tuple(self._unmatched),
            **tables,
            **details,
        )

    def add(self, file: Statements, number: int, selector: Selector) -> list[str]:
        """Take in one file, and return a message for each restraint that matches nothing."""
        failures = []
        self._skipped = self.skipped[number]
        self._skipped += file.skipped
        self._file = file
        self._number = number
        self._selector = selector
        for statement in file.all():
            if fault := fault_of(statement):
                file.broken.append((statement.line, fault))
            elif statement.weight == 0:
                self._skipped[Reason("switched_off", "with weight zero")] += 1
            else:
                subunits = subunit_chains(statement, selector, self._twins)
                try:
                    for chain in subunits or (None,):
                        self._add(statement, chain)
                except InGap:
                    self._skipped[_IN_GAP] += 1
                except NoMatch as reason:
                    failures.append(f"{file.source}, line {statement.line}: {reason}")
                if subunits:
                    self.notes.append(
                        Note(
                            "applied_to_each_chain",
                            f"{file.source} names no chain, so it was applied to each of"
                            f" {listing(subunits, 26)}. A distance that may lie within or between"
                            " them is ambiguous.",
                        )
                    )
        self._unmatched += failures
        return failures

    def _add(self, statement: Statement, chain: str | None) -> None:
        if isinstance(statement, Distance):
            self._add_distance(statement, chain)
        elif isinstance(statement, Dihedral):
            self._add_dihedral(statement, chain)
        else:
            self._add_measurement(statement, chain)

    def _sites(self, selection: Mentions, chain: str | None) -> list[Site]:
        sites = self._selector.sites(selection)
        if chain is None:
            return sites
        in_chain = [
            s for s in sites if self.molecule.chain[s if isinstance(s, int) else s[0]] == chain
        ]
        return in_chain or sites

    def _ends(self, selection: Mentions, chain: str | None, centred: bool) -> list[tuple[int, int]]:
        """Return the number and the side (see `Restraints.stereo`) of each site."""
        sites = self._sites(selection, chain)
        if centred and len(sites) > 1:
            sites = [
                tuple(dict.fromkeys(a for s in sites for a in ((s,) if isinstance(s, int) else s)))
            ]
        first = len(self.molecule)
        numbers = [
            s if isinstance(s, int) else self._centroids.setdefault(s, first + len(self._centroids))
            for s in sites
        ]
        floating = _FLOATING.fullmatch(selection[0].name) if len(selection) == 1 else None
        if not floating or max(numbers) >= first:
            return [(number, 0) for number in numbers]
        partners = partners_of(self.molecule)
        is_x = floating[1] in "xX"
        return [(n, 0 if partners[n] == n else 1 + int((partners[n] > n) != is_x)) for n in numbers]

    def _pairs(self, distance: Distance, chain: str | None) -> _Pairs:
        pairs: _Pairs = {}
        reasons = []
        centred = distance.averaging == "centre"
        for here, there in distance.alternatives:
            within = chain if chain is not None and stays_within_subunit(here, there) else None
            try:
                first = self._ends(here, chain, centred)
                second = self._ends(there, within, centred)
            except NoMatch as reason:
                reasons.append(reason)
                continue
            if len(first) * len(second) + len(pairs) > _MOST_ALTERNATIVES:
                raise NoMatch(f"it selects over {_MOST_ALTERNATIVES:,} pairs of atoms. Narrow it.")
            named = [(a, b, p, q) for a, p in first for b, q in second if a != b]
            if here != there and [a for a, _ in first] == [b for b, _ in second]:
                # HDx% and HDy% each stand for either methyl, but never for the same one.
                named = [(a, b, 0, 0) for a, b, p, q in named if p == q]
            for a, b, p, q in named:
                key = (a, b) if a < b else (b, a)
                first_site, _, *sides = pairs.get(key, (a, b, p, q))
                earlier = (sides[0], sides[1]) if first_site == a else (sides[1], sides[0])
                pairs[key] = (a, b, *merged_sides(earlier, (p, q)))
        if reasons and not pairs:
            raise reasons[0]
        return pairs

    def _add_distance(self, distance: Distance, chain: str | None) -> None:
        if not (pairs := self._pairs(distance, chain)):
            self._skipped[Reason("trivial", "between an atom and itself")] += 1
            return
        self._pair_count += len(pairs)
        _limits.require_at_most(
            self._pair_count,
            _limits.PAIRS // 10,
            "Atom pairs in restraints",
            "Narrow the wildcards.",
        )
        lower = distance.lower
        upper = distance.upper
        target = distance.target
        if distance.averaging == "mean":
            lower, upper, target = (v * len(pairs) ** (-1 / 6) for v in (lower, upper, target))
        if self._file.format == "NMR-STAR" and lower > _FAR and _on_pseudo_atom(distance):
            lower *= len(pairs) ** (-1 / 6)  # it was meant for each proton, and the sum is shorter
        if self._file.format == "CYANA" and self._complete(lower, upper, frozenset(pairs)):
            self.joined[self._number] += 1
            return
        self._rows["distances"].append(
            (lower, upper, distance.weight, self._number, distance.line, target)
        )
        self._rows["pairs"].append(list(pairs.values()))
        self._rows["ids"].append(distance.id)

    def _complete(self, lower: float, upper: float, pairs: frozenset[tuple[int, int]]) -> bool:
        """Join a lower and an upper limit on the same atoms, which CYANA keeps in two files."""
        rows = self._rows["distances"]
        is_lower = upper == inf
        if waiting := self._one_sided.get((not is_lower, pairs)):
            other_lower, other_upper, *rest = rows[waiting[0]]
            if (joint := (max(lower, other_lower), min(upper, other_upper)))[0] <= joint[1]:
                rows[waiting.pop(0)] = (*joint, *rest)
                return True
        self._one_sided.setdefault((is_lower, pairs), []).append(len(rows))
        return False

    def _four_atoms(self, selections: Sequence[Mentions], chain: str | None) -> list[int]:
        sites = [self._sites(selection, chain) for selection in selections]
        if selections[3][0].name[-1:] in ("%", "x", "y") and len(sites[3]) == 2:
            sites[3] = sites[3][:1]  # either side of a symmetric ring will do
        atoms = [found[0] for found in sites if len(found) == 1 and isinstance(found[0], int)]
        if len(set(atoms)) < 4:
            raise NoMatch(
                "a dihedral needs four different atoms, one in each selection. If several chains"
                " have these residues, name the chain."
            )
        return atoms

    def _add_dihedral(self, dihedral: Dihedral, chain: str | None) -> None:
        atoms: list[int] | None
        if dihedral.angle:
            residues = residues_of(self.molecule)
            places = self._selector.places(dihedral.atoms[0][0])
            place = next((k for k in places if residues[k].chain == chain), places[0])
            if (atoms := named_torsion(self.molecule, place, dihedral.angle)) is None:
                raise NoMatch(
                    f"residue {residues[place]} has no angle {dihedral.angle} that molconf knows."
                )
        else:
            atoms = self._four_atoms(dihedral.atoms, chain)
        width = dihedral.upper - dihedral.lower
        upper = dihedral.lower + (min(width, 360.0) if width >= 0 else width % 360)
        row = dihedral.lower, upper, dihedral.weight, self._number, dihedral.line, atoms
        if dihedral.group:
            group = self._groups.setdefault(
                (self._number, dihedral.group, chain), len(self._groups)
            )
            self._rows["dihedral_choices"].append((*row, group, dihedral.option))
        else:
            self._rows["dihedrals"].append(row)
            self._rows["dihedral_ids"].append(dihedral.id)

    def _add_measurement(self, measurement: Measurement, chain: str | None) -> None:
        try:
            sites = [self._sites(selection, chain) for selection in measurement.atoms]
        except NoMatch:
            self._skipped[Reason("unmatched", "couplings that match no atom")] += 1
            return
        atoms = [found[0] for found in sites if len(found) == 1 and isinstance(found[0], int)]
        try:
            if len(set(atoms)) < len(sites):
                raise Unusable("couplings of groups of atoms")
            cells = measurement.cells(self.molecule, atoms, self._number_of_set)
        except Unusable as unusable:
            self._skipped[unusable.reason] += 1
            return
        kind = measurement.kind
        cells = {**vars(measurement), "file": self._number, **cells}
        self._rows[kind.name].append(tuple(cells[column] for column in kind.columns.names or ()))
        for name in kind.beside:
            self._rows[name].append(cells[name])

    def _number_of_set(self, name: str) -> int:
        """Return the number of a set of measurements in this file, such as an RDC medium."""
        return self._sets.setdefault((self._number, name), len(self._sets))


def _on_pseudo_atom(distance: Distance) -> bool:
    return any(naming.is_pseudo_atom(mention.name) for mention in mentions_in(distance))
