"""Restraints from the rows of NEF and NMR-STAR loops, which differ in little but their tags."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf, isnan
from typing import NamedTuple

from molconf.chemistry.sequence import AtomPlace, Chains, Monomer
from molconf.io.text.star import Row, Star, grouped
from molconf.restraints.statements import Dihedral, Distance, Mention, Selection, Statements

_FIRST, _LAST = ("start", "single", "dummy"), ("end", "single", "dummy")


class Tags(NamedTuple):
    loop: str
    id: str
    combination: str
    lower: str
    upper: str
    target: tuple[str, ...]
    uncertainty: str


MentionReader = Callable[[Row, int], Mention]


def _limits(row: Row, tags: Tags) -> tuple[float, float, float]:
    lower, upper = row.number(tags.lower), row.number(tags.upper)
    target = row.number(next((tag for tag in tags.target if row[tag]), tags.target[0]))
    if isnan(lower) and isnan(upper) and row.number(tags.uncertainty, 0.0):
        lower, upper = target - row.number(tags.uncertainty), target + row.number(tags.uncertainty)
    return lower, upper, target


def read_distances(star: Star, tags: Tags, mention: MentionReader, file: Statements) -> None:
    for rows in (rows for loop in star.loops(tags.loop) for rows in grouped(loop, tags.id)):
        limits = [found for row in rows if not all(map(isnan, found := _limits(row, tags)))]
        joined = any(len(part) > 1 for part in grouped(rows, tags.combination))
        if joined or any(row["member_logic_code"].upper() == "AND" for row in rows):
            file.skipped["distances combined with AND"] += 1
        elif not limits:
            file.skipped["distances with no limit or target"] += 1
        else:
            lower, upper, target = max(
                limits, key=lambda found: -inf if isnan(found[1]) else found[1]
            )
            alternatives: list[tuple[Selection, Selection]] = [
                ((mention(row, 1),), (mention(row, 2),)) for row in rows
            ]
            lower, upper = 0.0 if isnan(lower) else max(lower, 0.0), inf if isnan(upper) else upper
            file.distances.append(
                Distance(
                    alternatives, rows[0].line, lower, upper, target, rows[0].number("weight", 1.0)
                )
            )


def read_dihedrals(star: Star, tags: Tags, mention: MentionReader, file: Statements) -> None:
    for rows in (rows for loop in star.loops(tags.loop) for rows in grouped(loop, tags.id)):
        lower, upper, target = _limits(rows[0], tags)
        lower, upper = (target if isnan(limit) else limit for limit in (lower, upper))
        if len(rows) > 1:
            file.skipped["dihedrals with several alternatives"] += 1
        elif isnan(lower) or isnan(upper):
            file.skipped["dihedrals without two limits or a target"] += 1
        else:
            atoms = tuple((mention(rows[0], end),) for end in (1, 2, 3, 4))
            file.dihedrals.append(
                Dihedral(atoms, rows[0].line, lower, upper, rows[0].number("weight", 1.0))
            )


def count_unused(star: Star, pattern: str, used: Sequence[Tags], file: Statements) -> None:
    for category in star.categories(pattern):
        if category not in [tags.loop for tags in used]:
            kind = "RDCs" if "rdc" in category else category.strip("_").replace("_", " ") + "s"
            file.skipped[kind] += sum(
                len(grouped(loop, used[0].id)) for loop in star.loops(category)
            )


def linked_chains(
    entries: Sequence[tuple[Monomer, str]],
    links: Sequence[tuple[AtomPlace, AtomPlace]],
    file: Statements,
) -> Chains | None:
    """A sequence from monomers and their NEF linking, such as start, middle, cyclic or dummy."""
    monomers, links, ring, broken = [], list(links), None, False
    for k, (monomer, linking) in enumerate(entries):
        before = entries[k - 1][0]
        ended = entries[k - 1][1] in _LAST or (entries[k - 1][1] == "cyclic" and ring is None)
        joined = k > 0 and before.chain == monomer.chain and not ended and linking not in _FIRST
        if linking == "break":  # two in a row stand either side of a gap
            joined, broken = joined and not (broken and entries[k - 1][1] == "break"), not broken
        if linking == "cyclic" and ring is not None:
            links.append(((monomer.chain, monomer.resnum, "C"), (ring.chain, ring.resnum, "N")))
            ring = None
        elif linking == "cyclic":
            ring, joined = monomer, False
        if linking != "dummy":
            monomers.append(replace(monomer, joined=joined))
    if dummies := len(entries) - len(monomers):
        file.notes.append(f"{file.source}: {dummies} dummy residues were left out.")
    return Chains(tuple(monomers), tuple(links)) if monomers else None
