"""Find the shift of residue numbers, if any, under which a file's names fit the molecule."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import product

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
_MOST_CELLS = 20_000_000

_Names = set[tuple[str, str]]  # residue and atom names that a file uses for one residue


def renumber(
    files: Sequence[Statements], molecule: Molecule, offset: int, sequence: Chains | None = None
) -> None:
    """Fill in each file's `moved`. `sequence` is the numbering of files that hold none."""
    for file in files:
        if (
            not offset
            and (own := file.chains or sequence)
            and (moved := renumbering(own, molecule))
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
        elif is_automatic(offset) and not (file.chains and file.format != "RR"):
            _shift(file, molecule)


def _count_from_one(file: Statements, molecule: Molecule) -> bool:
    """Take numbers as places in the molecule, if they can be and that changes them."""
    residues, stated = residues_of(molecule), {m for m in file.mentions() if not m.chain}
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


def _shift(file: Statements, molecule: Molecule) -> None:
    stated: dict[Place, _Names] = defaultdict(set)
    for m in set(file.mentions()):
        if split_resnum(m.resnum) and not m.without and not m.bonded_to:
            stated[m.chain, m.resnum].add((m.resname, m.name))
    residues = [r for r in residues_of(molecule) if split_resnum(r.resnum)]
    if not stated or not 0 < len(stated) * len(residues) <= _MOST_CELLS:
        return
    dialect = dialect_of(file, list(dict.fromkeys(r.chain for r in residues)), 0)
    numbered = defaultdict(list)
    for residue in residues:
        numbered[residue.resnum].append(residue)

    def as_given(place: Place) -> int:
        chain, resnum = dialect.place(Mention(*place))
        fits = [_fit(stated[place], r) for r in numbered[resnum] if chain in ("", r.chain)]
        return max(fits, default=-_MISMATCH * len(stated[place]))

    total = sum(map(len, stated.values()))
    before = {place: as_given(place) for place in stated}
    if total - sum(before.values()) <= _TOLERATED * (1 + _MISMATCH) * total:
        return
    moved, fits, shifts = _best_shifts(stated, residues, dialect)
    after = sum(fits.get(place, before[place]) for place in stated)
    if shifts and after > 0.5 * total and total - after < 0.6 * (total - sum(before.values())):
        file.moved = moved
        file.notes.append(
            Note(
                "offset_found",
                f"{file.source}: to match the sequence, residue numbers were shifted"
                f" {listing(shifts)}. --offset decides otherwise.",
            )
        )


def _best_shifts(
    stated: Mapping[Place, _Names], residues: Sequence[Residue], dialect: Dialect
) -> tuple[dict[Place, Place], dict[Place, int], list[str]]:
    """Give each chain of the molecule, best first, the run of stated residues that fits it."""
    places = sorted(stated, key=lambda place: (place[0], split_resnum(place[1])))
    kinds = {(r.resname, *r.atoms): r for r in residues}
    column = {kind: k for k, kind in enumerate(kinds)}
    scores = np.array([[_fit(stated[place], r) for r in kinds.values()] for place in places])
    scores = scores[:, [column[r.resname, *r.atoms] for r in residues]]
    ours, theirs = (
        np.array([(split_resnum(n) or (0,))[0] for n in numbers])
        for numbers in ([r.resnum for r in residues], [place[1] for place in places])
    )
    # A ligand is often numbered apart from its chain, so it may take a shift of its own.
    pieces = np.array([r.chain + (f" {r.resnum}" if r.kind == "other" else "") for r in residues])
    labels = np.array([place[0] for place in places])
    waiting, free = np.ones(len(places), bool), list(dict.fromkeys(pieces.tolist()))
    moved, fits, shifts = {}, {}, []
    twins = Counter(residue[1:3] for residue in residues)
    while waiting.any() and free:
        offers = []
        for label, piece in product(dict.fromkeys(labels[waiting].tolist()), free):
            rows = np.flatnonzero(waiting & (labels == label))
            columns = np.flatnonzero(pieces == piece)
            gaps = ours[columns] - theirs[rows, None]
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
        for row, at in np.argwhere(gaps == shift):
            place, residue = places[rows[row]], residues[columns[at]]
            twinned = not place[0] and twins[residue[1:3]] > 1
            moved[place] = residue.chain, residue.resnum, twinned
            fits[place], waiting[rows[row]] = int(scores[rows[row], columns[at]]), False
        shifts.append(f"by {shift:+d} for {piece.strip() or 'the chain'}")
    return _with_shared_chains(moved), fits, shifts


def _with_shared_chains(moved: Mapping[Place, tuple[str, str, bool]]) -> dict[Place, Place]:
    """Restraints that cover only one of several identical chains are meant for each."""
    shared = {chain for chain, _, twinned in moved.values() if twinned}
    return {
        place: ("" if twinned and len(shared) == 1 else chain, resnum)
        for place, (chain, resnum, twinned) in moved.items()
    }
