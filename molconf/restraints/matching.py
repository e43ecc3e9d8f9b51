"""Match what files state to a molecule's atoms, and account for whatever does not match."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from molconf import _limits
from molconf._errors import InputError, listing
from molconf.chemistry.molecule import (
    Molecule,
    heavy_atoms,
    residues_of,
    split_resnum,
    standard_names,
)
from molconf.chemistry.sequence import Chains
from molconf.chemistry.torsions import named_torsion
from molconf.restraints.dialects import dialect_of, has_pseudo_atom_corrections, renumbering
from molconf.restraints.restraints import DIHEDRAL, DISTANCE, Restraints
from molconf.restraints.selection import NoMatch, Selector, Site
from molconf.restraints.statements import Dihedral, Distance, Statements

_MOST_UNMATCHED = 0.2
_MOST_ALTERNATIVES = 200_000
_LONGEST = 1e6
_OFFSET_SAMPLE = 60


def match(
    files: Sequence[Statements],
    molecule: Molecule,
    offset: int = 0,
    notes: Sequence[str] = (),
    sequence: Chains | None = None,
) -> Restraints:
    """`sequence` gives the numbering of files that hold none, if it is not the molecule's."""
    tables = _Tables(molecule)
    chains, notes = list(dict.fromkeys(molecule.chain.tolist())), list(notes)
    if not (corrected := has_pseudo_atom_corrections([f for f in files if f.format == "CYANA"])):
        notes.append(
            "Limits on pseudo-atoms are no longer than those on atoms, so they were read as "
            "r⁻⁶ sums and not as distances between centres."
        )
    for number, file in enumerate(files):
        moved = (
            renumbering(own, molecule) if (own := file.chains or sequence) and not offset else {}
        )
        if moved:
            notes.append(
                f"{file.source} numbers its residues otherwise; they were paired by sequence."
            )
        centroids = file.format != "CYANA" or corrected
        dialect = replace(dialect_of(file, chains, offset), moved=moved, centroids=centroids)
        selector = Selector(molecule, dialect)
        failures = tables.add(file, number, selector)
        notes += file.notes
        if failures:
            total = len(file.distances) + len(file.dihedrals)
            tally = f"{len(failures)} of {total} restraints match no atom{_advice(file, selector)}"
            if len(failures) > _MOST_UNMATCHED * total:
                raise InputError(f"{failures[0]}\n{tally}")
            notes.append(f"{file.source}: {tally} The first: {failures[0]}")
    if not tables.distances and not tables.dihedrals:
        skipped = listing(f"{count} {reason}" for reason, count in tables.skipped.items())
        raise InputError(
            f"{listing(file.source for file in files)}: there are no distance or dihedral"
            f" restraints to use{f' (skipped: {skipped})' if skipped else ''}. Give a file that has"
            " some."
        )
    return Restraints(
        molecule=molecule,
        kind="contacts" if any(file.format == "RR" for file in files) else "nmr",
        distances=np.array(tables.distances, DISTANCE),
        pairs=np.array([pair for pairs in tables.pairs for pair in pairs], np.int64).reshape(-1, 2),
        starts=np.cumsum([0, *map(len, tables.pairs)]),
        centroids=tuple(tables.centroids),
        dihedrals=np.array(tables.dihedrals, DIHEDRAL),
        files=tuple(file.source for file in files),
        simulated=any(file.simulated for file in files),
        skipped=dict(+tables.skipped),
        unmatched=tuple(tables.unmatched),
        notes=tuple(notes),
    )


class _Tables:
    def __init__(self, molecule: Molecule) -> None:
        self.molecule = molecule
        self.distances: list[tuple[Any, ...]] = []
        self.pairs: list[list[tuple[int, int]]] = []
        self.dihedrals: list[tuple[Any, ...]] = []
        self.centroids: dict[tuple[int, ...], int] = {}
        self.skipped: Counter[str] = Counter()
        self.unmatched: list[str] = []
        self._one_sided: dict[tuple[bool, frozenset[tuple[int, int]]], list[int]] = {}
        self._pair_count = 0

    def add(self, file: Statements, number: int, selector: Selector) -> list[str]:
        """Take in one file, and return a message for each restraint that matches nothing."""
        failures = []
        self.skipped += file.skipped
        statements: list[Distance | Dihedral] = [*file.distances, *file.dihedrals]
        for statement in statements:
            place = f"{file.source}, line {statement.line}"
            _check_numbers(statement, place)
            try:
                if statement.weight == 0:
                    self.skipped["with weight zero"] += 1
                elif isinstance(statement, Distance):
                    self._add_distance(statement, number, selector, file.format == "CYANA")
                else:
                    self._add_dihedral(statement, number, selector)
            except NoMatch as reason:
                failures.append(f"{place}: {reason}")
        self.unmatched += failures
        return failures

    def _number(self, site: Site) -> int:
        if isinstance(site, int):
            return site
        return self.centroids.setdefault(site, len(self.molecule) + len(self.centroids))

    def _add_distance(
        self, distance: Distance, file: int, selector: Selector, halves: bool
    ) -> None:
        pairs: dict[tuple[int, int], tuple[int, int]] = {}
        reasons = []
        for alternative in distance.alternatives:
            try:
                first, second = (
                    [self._number(s) for s in selector.sites(side)] for side in alternative
                )
            except NoMatch as reason:
                reasons.append(reason)
                continue
            if len(first) * len(second) + len(pairs) > _MOST_ALTERNATIVES:
                raise NoMatch(f"it selects over {_MOST_ALTERNATIVES:,} pairs of atoms. Narrow it.")
            named = [(a, b) for a in first for b in second if a != b]
            if first == second and alternative[0] != alternative[1]:
                named = self._between_methyls(named) or named
            pairs |= {(min(a, b), max(a, b)): (a, b) for a, b in named}
        if reasons and not pairs:
            raise reasons[0]
        if not pairs:
            self.skipped["between an atom and itself"] += 1
            return
        self._pair_count += len(pairs)
        _limits.require_at_most(
            self._pair_count,
            _limits.PAIRS // 10,
            "Atom pairs in restraints",
            "Narrow the wildcards.",
        )
        if not (halves and self._complete(distance, frozenset(pairs))):
            self.distances.append(
                (
                    distance.lower,
                    distance.upper,
                    distance.weight,
                    file,
                    distance.line,
                    distance.target,
                )
            )
            self.pairs.append(list(pairs.values()))

    def _between_methyls(self, pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """HDx% and HDy% each stand for either methyl, but never for the same one."""
        names = standard_names(self.molecule)
        return [
            (a, b) for a, b in pairs if max(a, b) < len(names) and names[a][:-1] != names[b][:-1]
        ]

    def _complete(self, distance: Distance, pairs: frozenset[tuple[int, int]]) -> bool:
        """Join a lower and an upper limit on the same atoms, which CYANA keeps in two files."""
        is_lower = bool(np.isinf(distance.upper))
        waiting = self._one_sided.get((not is_lower, pairs))
        if waiting:
            lower, upper, *rest = self.distances[waiting[0]]
            lower, upper = max(lower, distance.lower), min(upper, distance.upper)
            if lower <= upper:
                self.distances[waiting.pop(0)] = (lower, upper, *rest)
                return True
        self._one_sided.setdefault((is_lower, pairs), []).append(len(self.distances))
        return False

    def _add_dihedral(self, dihedral: Dihedral, file: int, selector: Selector) -> None:
        if dihedral.angle:
            place = selector.places(dihedral.atoms[0][0])[0]
            atoms: Any = named_torsion(self.molecule, place, dihedral.angle)
            if atoms is None:
                raise NoMatch(
                    f"residue {residues_of(self.molecule)[place]} has no angle {dihedral.angle}"
                    " that molconf knows."
                )
        else:
            sites = [selector.sites(selection) for selection in dihedral.atoms]
            if dihedral.atoms[3][0].name[-1:] in ("%", "x", "y") and len(sites[3]) == 2:
                sites[3] = sites[3][:1]  # either side of a symmetric ring will do
            atoms = [found[0] for found in sites if len(found) == 1 and isinstance(found[0], int)]
            if len(set(atoms)) < 4:
                raise NoMatch("a dihedral needs four different atoms, one in each selection.")
        width = dihedral.upper - dihedral.lower
        upper = dihedral.lower + (min(width, 360.0) if width >= 0 else width % 360)
        self.dihedrals.append((dihedral.lower, upper, dihedral.weight, file, dihedral.line, atoms))


def _check_numbers(statement: Distance | Dihedral, place: str) -> None:
    numbers = [statement.lower, statement.weight] + [statement.upper] * isinstance(
        statement, Dihedral
    )
    if not np.isfinite(numbers).all() or statement.weight < 0 or np.isnan(statement.upper):
        raise InputError(f"{place}: a limit or weight is not a usable number. Correct it.")
    if isinstance(statement, Dihedral):
        return
    for length in (statement.target, statement.lower, np.nan_to_num(statement.upper, posinf=0)):
        if length < 0 or length > _LONGEST:
            raise InputError(
                f"{place}: {length:g} Å cannot be a distance in a molecule. Correct it."
            )
    if statement.lower > statement.upper:
        raise InputError(
            f"{place}: the lower limit {statement.lower:g} is above the upper limit "
            f"{statement.upper:g}. Swap or correct them."
        )


def _advice(file: Statements, selector: Selector) -> str:
    """The end of a sentence: the offset, template or naming that would make restraints match."""
    molecule, dialect = selector.molecule, selector.dialect
    mentions = sorted({m for m in file.mentions() if split_resnum(m.resnum)})
    sample = mentions[:: max(1, len(mentions) // _OFFSET_SAMPLE)]
    stated = [parts[0] for m in sample if (parts := split_resnum(m.resnum))]
    present = {parts[0] for r in residues_of(molecule) if (parts := split_resnum(r.resnum))}

    def matches(offset: int) -> int:
        shifted = Selector(molecule, replace(dialect, offset=offset))
        return sum(isinstance(shifted.look_up_once(mention), list) for mention in sample)

    offsets = (
        sorted((number - int(np.median(stated)) for number in present), key=abs)[:1000]
        if stated
        else []
    )
    best = max([dialect.offset, *offsets], key=matches)
    if best != dialect.offset and matches(best) > 0.8 * len(sample):
        left = len(
            _Tables(molecule).add(file, 0, Selector(molecule, replace(dialect, offset=best)))
        )
        return f"; all {f'but {left} ' if left else ''}of them match with --offset {best}."
    unknown = sorted(
        {residue.resname for residue in residues_of(molecule) if residue.template is None}
    )
    plain = (mention for mention in file.mentions() if not mention.without)
    failed = Counter(m.name for m in plain if isinstance(selector.look_up_once(m), NoMatch))
    advice = (
        ". The names that fail most are"
        f" {listing((name or '*' for name, _ in failed.most_common(4)), 4)}."
    )
    if not failed:
        return "."
    if heavy_atoms(molecule).all() and any(name[:1].upper() in "HQM" for name in failed):
        return f"{advice} The model has no hydrogens: add them first."
    if unknown:
        return f"{advice} {listing(unknown)} has no template: give one with --component FILE.cif."
    return (
        f"{advice} Check the sequence and its chain names; IUPAC, NEF, XPLOR and CYANA atom names"
        " are understood."
    )
