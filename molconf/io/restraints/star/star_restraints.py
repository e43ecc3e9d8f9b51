"""Restraints from the rows of NEF and NMR-STAR loops, which differ in little but their tags."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import inf, isnan, nan
from typing import NamedTuple

from molconf._codes import Note, Reason
from molconf.chemistry.sequence import AtomPlace, Chains, Monomer
from molconf.experiment.kinds.rdcs import Rdc
from molconf.experiment.mention import Mention, Mentions
from molconf.experiment.statements import Dihedral, Distance, RestraintList, Statements
from molconf.io.text.star import Row, Star, grouped

_POTENTIALS = (
    r"undefined|unknown|log-(harmonic|normal)"
    r"|((square-well|(upper|lower)-bound)-)?parabolic(-linear)?"
)
_HANDED_ON = ("restraint_origin", "tensor_magnitude", "tensor_rhombicity")
_FIRST = ("start", "single", "dummy")
_LAST = ("end", "single", "dummy")


class Tags(NamedTuple):
    """What one format calls the loop and the columns of a kind of restraint."""

    loop: str
    id: str
    combination: str
    lower: str
    upper: str
    target: tuple[str, ...]
    uncertainty: str


MentionReader = Callable[[Row, int], Mention]


def _limits(row: Row, tags: Tags) -> tuple[float, float, float]:
    """Lower, upper and target. A list's potential says which of them count."""
    lower = row.number(tags.lower)
    upper = row.number(tags.upper)
    target = row.number(next((tag for tag in tags.target if row[tag]), tags.target[0]))
    potential = row.frame.get("potential_type", "").lower()
    spread = row.number(tags.uncertainty, 0.0)
    if potential in ("parabolic", "log-harmonic", "log-normal") and not isnan(target):
        lower = upper = nan
    if isnan(lower) and isnan(upper) and spread:
        lower = target - spread
        upper = target + spread
    if potential.startswith("upper-bound"):
        return nan, target if isnan(upper) else upper, target
    if potential.startswith("lower-bound"):
        return target if isnan(lower) else lower, nan, target
    return lower, upper, target


def _loops(star: Star, tags: Tags, file: Statements) -> Iterator[list[Row]]:
    """Each list is noted as it is read. One with an unknown potential is skipped."""
    for rows in filter(None, star.loops(tags.loop)):
        frame = rows[0].frame
        potential = frame.get("potential_type", "undefined").lower()
        if file.format == "NEF" and not re.fullmatch(_POTENTIALS, potential):
            file.skipped[Reason("unsupported", f"restraints with the potential {potential}")] += (
                len(grouped(rows, tags.id))
            )
            continue
        list_tags = {tag: frame[tag] for tag in _HANDED_ON if tag in frame and file.format == "NEF"}
        if kind := frame.get("constraint_type", "").lower():
            list_tags["restraint_origin"] = {"hydrogen bond": "hbond"}.get(
                kind, kind.replace(" ", "_")
            )
        name = re.sub(r"^nef_[a-z]+_restraint_list_?", "", frame.get("sf_framecode", ""))
        file.lists.append(
            RestraintList(file.source, name, rows[0].line, rows[-1].line, tuple(list_tags.items()))
        )
        yield rows


def _restraints(star: Star, tags: Tags, file: Statements) -> Iterator[list[Row]]:
    """Yield the rows of each restraint, less any of weight zero among others."""
    for rows in (rows for loop in _loops(star, tags, file) for rows in grouped(loop, tags.id)):
        yield [row for row in rows if row.number("weight", 1.0)] or rows


def _id(row: Row, tags: Tags) -> int:
    return int(row[tags.id]) if re.fullmatch("[0-9]{1,9}", row[tags.id]) else 0


def read_distances(star: Star, tags: Tags, mention: MentionReader, file: Statements) -> None:
    """Add the distance restraints to `file`. Rows with one id are alternatives."""
    for rows in _restraints(star, tags, file):
        joined = any(len(part) > 1 for part in grouped(rows, tags.combination))
        if joined or any(row["member_logic_code"].upper() == "AND" for row in rows):
            file.skipped[Reason("unsupported", "distances combined with AND")] += 1
        else:
            add_distance(
                file, [((mention(row, 1),), (mention(row, 2),)) for row in rows], rows, tags
            )


def add_distance(
    file: Statements, pairs: list[tuple[Mentions, Mentions]], rows: list[Row], tags: Tags
) -> None:
    """Add one restraint on these pairs, with the limits that its rows give."""
    limits = [found for row in rows if not all(map(isnan, found := _limits(row, tags)))]
    if not limits:
        file.skipped[Reason("incomplete", "distances with no limit or target")] += 1
        return
    lower, upper, target = max(limits, key=lambda found: -inf if isnan(found[1]) else found[1])
    lower = 0.0 if isnan(lower) else max(lower, 0.0)
    upper = inf if isnan(upper) else upper
    first = rows[0]
    file.distances.append(
        Distance(
            pairs,
            first.line,
            lower,
            upper,
            target,
            first.number("weight", 1.0),
            id=_id(first, tags),
        )
    )


def read_dihedrals(star: Star, tags: Tags, mention: MentionReader, file: Statements) -> None:
    """Add the dihedral restraints to `file`, with any alternatives."""
    for rows in _restraints(star, tags, file):
        options = grouped(rows, tags.combination)
        for option, row in ((k, row) for k, part in enumerate(options) for row in part):
            *limits, target = _limits(row, tags)
            lower, upper = (target if isnan(limit) else limit for limit in limits)
            if isnan(lower) or isnan(upper):
                file.skipped[Reason("incomplete", "dihedrals without two limits or a target")] += 1
                continue
            atoms = tuple((mention(row, end),) for end in (1, 2, 3, 4))
            group = rows[0].line if len(options) > 1 else 0
            file.dihedrals.append(
                Dihedral(
                    atoms,
                    row.line,
                    lower,
                    upper,
                    row.number("weight", 1.0),
                    "",
                    group,
                    option,
                    _id(row, tags),
                )
            )


def read_rdcs(star: Star, tags: Tags, mention: MentionReader, file: Statements) -> None:
    """Each list is a medium."""
    for medium, loop in enumerate(_loops(star, tags, file)):
        for row in loop:
            value = row.number(next((tag for tag in tags.target if row[tag]), tags.target[0]))
            lower = row.number(tags.lower)
            upper = row.number(tags.upper)
            value = (lower + upper) / 2 if isnan(value) else value
            if isnan(value):
                file.skipped[Reason("incomplete", "RDCs without a value")] += 1
                continue
            atoms = ((mention(row, 1),), (mention(row, 2),))
            error = row.number(tags.uncertainty, (upper - lower) / 2)
            file.measurements.append(
                Rdc(
                    atoms,
                    row.line,
                    value,
                    error,
                    row.number("weight", 1.0),
                    f"{tags.loop}{medium}",
                    _id(row, tags),
                    row.number("scale"),
                )
            )


def count_unused(star: Star, pattern: str, used: Sequence[str], file: Statements) -> None:
    """Count as skipped the loops that match `pattern` and were not `used`."""
    for category in star.categories(pattern):
        if category not in used:
            kind = category.removeprefix("_nef").strip("_").replace("_", " ") + "s"
            file.skipped[Reason("unsupported", kind)] += len(star.rows(category))
    file.notes += star.notes
    file.lines = star.lines()


def linked_chains(
    entries: Sequence[tuple[Monomer, str]],
    links: Sequence[tuple[AtomPlace, AtomPlace]],
    file: Statements,
) -> Chains | None:
    """Return a sequence from monomers and their NEF linking, such as start, middle, cyclic or
    dummy.
    """
    monomers = []
    links = list(links)
    ring = None
    for k, (monomer, linking) in enumerate(entries):
        before = entries[k - 1][0]
        ended = entries[k - 1][1] in _LAST or (entries[k - 1][1] == "cyclic" and ring is None)
        joined = k > 0 and before.chain == monomer.chain and not ended and linking not in _FIRST
        # A break ends a stretch. A second one straight after it begins the next.
        if (
            k
            and entries[k - 1][1] == "break"
            and (k < 2 or entries[k - 2][1] != "break" or linking == "break")
        ):
            joined = False
        if linking == "cyclic" and ring is not None:
            links.append(((monomer.chain, monomer.resnum, "C"), (ring.chain, ring.resnum, "N")))
            ring = None
        elif linking == "cyclic":
            ring = monomer
            joined = False
        if linking != "dummy":
            monomers.append(replace(monomer, joined=joined))
    if dummies := len(entries) - len(monomers):
        file.notes.append(
            Note("residues_left_out", f"{file.source}: {dummies} dummy residues were left out.")
        )
    return Chains(tuple(monomers), tuple(links)) if monomers else None
