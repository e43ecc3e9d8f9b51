"""Find the shift of residue numbers, if any, under which a file's names fit the molecule."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from molconf._automatic import is_automatic
from molconf._codes import Note
from molconf._errors import listing
from molconf.chemistry import naming
from molconf.chemistry.molecule import Molecule, Residue, residues_of, split_resnum
from molconf.chemistry.sequence import Chains, Place
from molconf.experiment.matching.dialects import dialect_of, renumbering
from molconf.experiment.matching.selection import Dialect, same_residue
from molconf.experiment.mention import Mention
from molconf.experiment.statements import Statements

_TOLERATED = 0.02  # share of a file's names that may fail before a shift is looked for
_MISMATCH = 3  # a name that fails counts against a shift this many times as much as one that fits
_CLEAR = 0.9  # a rival shift must score under this share of the best
_WORST_MISFIT = 0.125  # the share of the names that may still fail after a shift
_LEAST_GAIN = 0.6  # and that, beside the share that failed before
_LONGEST_GAP = 99  # residues; a longer jump begins another subunit
_COMMON_ATOMS = ("", "N", "H", "HN", "CA", "HA", "C", "O", "CB")
_MOST_CELLS = 20_000_000

_Names = set[tuple[str, str]]  # residue and atom names that a file uses for one residue


def renumber(
    files: Sequence[Statements], molecule: Molecule, offset: int, sequence: Chains | None = None
) -> None:
    """Fill in each file's `moved`. `sequence` is the numbering of files that hold none."""
    open_files = []
    for file in files:
        if (
            not offset
            and (file_chains := file.chains or sequence)
            and (moved := renumbering(file_chains, molecule))
        ):
            file.moved = moved
            file.notes.append(
                Note(
                    "renumbered",
                    f"{file.source} numbers its residues otherwise; they were paired by sequence.",
                )
            )
        elif is_automatic(offset) and file.format == "Rosetta" and _count_from_one(file, molecule):
            file.notes.append(
                Note(
                    "renumbered",
                    f"{file.source}: as in Rosetta, numbers without a chain count the residues"
                    " from 1. --offset 0 takes them as they stand.",
                )
            )
        elif (
            is_automatic(offset) and not (file.chains and file.format != "RR") and not file.numbered
        ):
            open_files.append(file)
    _shift_all(open_files, molecule)


def gaps_of(molecule: Molecule) -> Iterator[Place]:
    """Yield the chain and number of each residue that a polymer's numbering passes over."""
    polymer = (r for r in residues_of(molecule) if r.kind != "other" and split_resnum(r.resnum))
    for before, after in pairwise(polymer):
        first = _number(before.resnum)
        last = _number(after.resnum)
        if before.chain == after.chain and last - first <= _LONGEST_GAP:
            yield from ((after.chain, str(number)) for number in range(first + 1, last) if number)


def _number(resnum: str) -> int:
    return (split_resnum(resnum) or (0,))[0]


def _count_from_one(file: Statements, molecule: Molecule) -> bool:
    """Take numbers as places in the molecule, if they can be and that changes them."""
    residues = residues_of(molecule)
    stated = {m for m in file.mentions() if not m.chain}
    if not all(m.resnum.isdigit() and 0 < int(m.resnum) <= len(residues) for m in stated):
        return False
    placed = {m: residues[int(m.resnum) - 1] for m in stated}
    numbered = {residue.resnum: residue for residue in residues}

    def fitting(found: Mapping[Mention, Residue | None]) -> int:
        return sum(bool(r and _has(m.name, tuple(r.atoms))) for m, r in found.items())

    as_they_stand = fitting({m: numbered.get(m.resnum) for m in stated})
    if all(m.resnum == r.resnum for m, r in placed.items()) or fitting(placed) < as_they_stand:
        return False
    file.moved = {("", m.resnum): (r.chain, r.resnum) for m, r in placed.items()}
    return True


def _fit(names: _Names, residue: Residue) -> int:
    atoms = tuple(residue.atoms)
    fitting = sum(
        (not resname or same_residue(resname, residue)) and _has(name, atoms)
        for resname, name in names
    )
    return fitting - _MISMATCH * (len(names) - fitting)


@lru_cache(maxsize=65536)
def _has(name: str, atoms: tuple[str, ...]) -> bool:
    # Hydrogens that a variant lacks or that a model never had say nothing of the numbering.
    unknowable = (
        name[:1].upper() in "HQM" and len(atoms) > 3 and not any(atom[0] == "H" for atom in atoms)
    )
    return not name or unknowable or bool(naming.atoms_named(name, atoms))


class _Shift(NamedTuple):
    """What is added to the numbers that a file has under one `label`, to reach one `piece`.

    A piece is a chain, or a ligand as its chain and number. `places` are the file's that moved.
    """

    label: str
    piece: str
    amount: int
    places: list[Place]


class _Numbering:
    """The residues that one file names, and how well they fit the molecule."""

    def __init__(self, file: Statements, molecule: Molecule) -> None:
        self.file = file
        self.residues = [r for r in residues_of(molecule) if split_resnum(r.resnum)]
        self._numbered = defaultdict(list)
        for residue in self.residues:
            self._numbered[residue.resnum].append(residue)
        self._dialect = dialect_of(file, list(dict.fromkeys(r.chain for r in self.residues)), 0)
        self.stated: dict[Place, _Names] = defaultdict(set)
        for m in set(file.mentions()):
            if split_resnum(m.resnum) and not m.without and not m.bonded_to:
                self.stated[m.chain, m.resnum].add((m.resname, m.name))
        gaps = {place for chain, n in gaps_of(molecule) for place in ((chain, n), ("", n))}
        # A name that any residue has would fit anywhere, so in a gap it shows no offset.
        self._neutral = {
            place
            for place, names in self.stated.items()
            if self._dialect.place(Mention(*place)) in gaps and not _are_telling(names)
        }

    def fit(self, places: Iterable[Place], moved: Mapping[Place, Place]) -> int:
        """Return the sum of `_fit` over some stated residues, if these are `moved`."""
        total = 0
        for place in places:
            chain, resnum = moved.get(place) or self._dialect.place(Mention(*place))
            names = self.stated[place]
            fits = [_fit(names, r) for r in self._numbered[resnum] if chain in ("", r.chain)]
            is_neutral = place in self._neutral and place not in moved
            total += len(names) if is_neutral else max(fits, default=-_MISMATCH * len(names))
        return total

    def _misfit(self, places: Sequence[Place], moved: Mapping[Place, Place]) -> float:
        """Return the share of the names that fail."""
        total = sum(len(self.stated[place]) for place in places)
        return (total - self.fit(places, moved)) / ((1 + _MISMATCH) * total)

    def shifts_in_file(self) -> list[_Shift]:
        """Return the shifts that the file's own names clearly show; none if it fits as it is."""
        places = list(self.stated)
        if not 0 < len(places) * len(self.residues) <= _MOST_CELLS:
            return []
        labelled = ([p for p in places if p[0] == label] for label in {p[0] for p in places})
        if all(self._misfit(label_shifts, {}) <= _TOLERATED for label_shifts in labelled):
            return []
        shifts = _best_shifts(self.stated, self.residues, self._dialect)
        # Rows that found no chain of their own are judged once they share another's shift.
        judged = [p for p in places if any(p[0] == shift.label for shift in shifts)] or places
        moved = self.moves(shifts)
        before = self._misfit(judged, {})
        after = self._misfit(judged, moved)
        is_clear = after < _WORST_MISFIT and after < _LEAST_GAIN * before
        covers_most = self._misfit(places, self.moves(self.shared(shifts, shifts))) < _WORST_MISFIT
        return shifts if is_clear and covers_most else []

    def shared(self, file_shifts: Sequence[_Shift], known: Sequence[_Shift]) -> list[_Shift]:
        """Add to `file_shifts` the `known` shifts of the chains that the file's other rows mean.

        Rows keep their numbers if their names fit better so.
        """
        shifts = list(file_shifts)
        placed = {place for shift in file_shifts for place in shift.places}
        for label in sorted(
            {place[0] for place in self.stated} - {shift.label for shift in file_shifts}
        ):
            places = [p for p in self.stated if p[0] == label and p not in placed]
            meant = [s for s in known if not label or label in (s.label, s.piece)]
            offers = [
                shift._replace(label=label, places=reached)
                for shift in {(s.piece, s.amount): s for s in meant}.values()
                if (reached := self._reached(places, shift))
            ]
            moved = self.moves(offers)
            if any(s.amount for s in offers) and self.fit(places, moved) >= self.fit(places, {}):
                shifts += offers
        return shifts

    def _reached(self, places: Sequence[Place], shift: _Shift) -> list[Place]:
        numbers = {_number(r.resnum) for r in self.residues if _piece_of(r) == shift.piece}
        return [place for place in places if _number(place[1]) + shift.amount in numbers]

    def moves(self, shifts: Sequence[_Shift]) -> dict[Place, Place]:
        """Return the molecule's residue for each of the file's, named in it or not."""
        moved: dict[Place, Place] = {}
        twins = Counter(residue[1:3] for residue in self.residues)
        bare = [shift for shift in shifts if not shift.label]
        for shift in shifts:
            for residue in (r for r in self.residues if _piece_of(r) == shift.piece):
                number, insertion = split_resnum(residue.resnum) or (0, "")
                place = shift.label, f"{number - shift.amount}{insertion}"
                # Rows that cover one of several identical chains are meant for each.
                is_shared = (
                    not shift.label
                    and twins[residue[1:3]] > 1
                    and not any(
                        other.amount != shift.amount and self._are_twins(other, residue)
                        for other in bare
                    )
                )
                if place in shift.places or place not in moved:
                    moved[place] = "" if is_shared else residue.chain, residue.resnum
        # A residue beyond the ends must not fall back on the one that has its old number.
        for place in self.stated.keys() - moved.keys():
            if chain_shifts := [
                shift for shift in shifts if shift.label == place[0] and " " not in shift.piece
            ]:
                number = _number(place[1])
                nearest = min(
                    chain_shifts, key=lambda s: min(abs(_number(p[1]) - number) for p in s.places)
                )
                if nearest.amount:
                    moved[place] = nearest.piece, str(number + nearest.amount)
        return moved

    def _are_twins(self, shift: _Shift, residue: Residue) -> bool:
        twins = (r for r in self._numbered[residue.resnum] if r.resname == residue.resname)
        return any(_piece_of(r) == shift.piece for r in twins)


def _are_telling(names: _Names) -> bool:
    return any(resname or name.upper() not in _COMMON_ATOMS for resname, name in names)


def _piece_of(residue: Residue) -> str:
    """A ligand is often numbered apart from its chain, so it may take a shift of its own."""
    return f"{residue.chain} {residue.resnum}" if residue.kind == "other" else residue.chain


def _shift_all(files: Sequence[Statements], molecule: Molecule) -> None:
    """Shift the files whose names show an offset, and with them the rows that show none."""
    numberings = [_Numbering(file, molecule) for file in files]
    found = [numbering.shifts_in_file() for numbering in numberings]
    known = [shift for file_shifts in found for shift in file_shifts]
    # If a file with telling names fits as it stands, the others could be numbered as either is.
    is_mixed = any(
        not file_shifts
        and any(map(_are_telling, one.stated.values()))
        and one.shared([], known) == []
        for one, file_shifts in zip(numberings, found)
    )
    for numbering, file_shifts in zip(numberings, found):
        shifts = numbering.shared(file_shifts, file_shifts or ([] if is_mixed else known))
        if not shifts:
            continue
        file = numbering.file
        file.moved = numbering.moves(shifts)
        amounts = dict.fromkeys(
            f"by {s.amount:+d} for {s.piece.strip() or 'the chain'}" for s in shifts
        )
        why = "to match the sequence" if file_shifts else "like those of the other files"
        text = f"{file.source}: {why}, residue numbers were shifted {listing(amounts)}."
        file.notes.append(Note("offset_found", f"{text} --offset decides otherwise."))


def _best_shifts(
    stated: Mapping[Place, _Names], residues: Sequence[Residue], dialect: Dialect
) -> list[_Shift]:
    """Give each chain of the molecule, best first, the run of stated residues that fits it."""
    places = sorted(stated, key=lambda place: (place[0], split_resnum(place[1])))
    kinds = {(r.resname, *r.atoms): r for r in residues}
    column = {kind: k for k, kind in enumerate(kinds)}
    scores = np.array([[_fit(stated[place], r) for r in kinds.values()] for place in places])
    scores = scores[:, [column[r.resname, *r.atoms] for r in residues]]
    first_numbers, second_numbers = (
        np.array([(split_resnum(n) or (0,))[0] for n in numbers])
        for numbers in ([r.resnum for r in residues], [place[1] for place in places])
    )
    pieces = np.array([_piece_of(residue) for residue in residues])
    labels = np.array([place[0] for place in places])
    waiting = np.ones(len(places), bool)
    free = list(dict.fromkeys(pieces.tolist()))
    shifts = []
    while waiting.any() and free:
        offers = []
        for label, piece in product(dict.fromkeys(labels[waiting].tolist()), free):
            rows = np.flatnonzero(waiting & (labels == label))
            columns = np.flatnonzero(pieces == piece)
            gaps = first_numbers[columns] - second_numbers[rows, None]
            values, slots = np.unique(gaps, return_inverse=True)
            sums = np.bincount(slots.ravel(), scores[np.ix_(rows, columns)].ravel())
            best = np.lexsort((-values, values != 0, -sums))[0]
            apart = np.abs(values - values[best])
            rival = sums[(apart > 0) & (apart < max(len(columns) // 2, 2))].max(initial=0)
            if sums[best] > 0 and (rival < _CLEAR * sums[best] or values[best] == 0):
                named_so = dialect.chains.get(label, label) == piece.split(" ")[0]
                offers.append(
                    ((sums[best], named_so), piece, int(values[best]), rows, columns, gaps)
                )
        if not offers:
            break
        _, piece, shift, rows, columns, gaps = max(offers, key=lambda offer: offer[0])
        free.remove(piece)
        moved = rows[(gaps == shift).any(1)]
        waiting[moved] = False
        shifts.append(_Shift(str(labels[rows[0]]), piece, shift, [places[row] for row in moved]))
    return shifts
