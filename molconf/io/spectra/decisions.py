"""Read the column "decision" of a table of peaks that molconf wrote and the user edited."""

import re

from molconf._errors import InputError
from molconf.experiment.decisions import EXCLUDE, FIX, Decision
from molconf.experiment.mention import Mention
from molconf.io.text.delimited import Table, read_table
from molconf.io.text.files import Text

_NEEDED = ("list", "peak", "position", "assignment", "decision")
_HEADER = "".join(rf"(?=.*\b{name}\b)" for name in ("list", "peak", "probability", "fate"))
_ATOM = re.compile(r"(?:(\S+)\s+)??(-?\d+[A-Za-z]?)\s+(?:\((\w+)\)\s+)?(\S+)")
_BETWEEN_ATOMS = re.compile(r"\s+[^\w\s()]+\s+")  # a dash, which spreadsheets may have changed


def is_peak_table(text: Text) -> bool:
    """Return whether this is the table that `assign` writes."""
    return text.has_line(_HEADER)


def read_decisions(text: Text) -> list[Decision]:
    """Return a decision for each row that has one."""
    table = read_table(text)
    header = table.header_with(*_NEEDED)
    columns, lines = ({}, []) if header is None else table.columns(header, None)
    rows = zip(lines, *(columns.get(name, ()) for name in _NEEDED))
    decisions = [_decision(table, *row) for row in rows if row[-1]]
    if not decisions:
        raise InputError(
            f'{text.source}: no peak has a decision. Write "{FIX}" or "{EXCLUDE}" in the column'
            ' "decision", or leave the table out.'
        )
    return decisions


def _decision(
    table: Table, line: int, name: str, peak: str, position: str, assignment: str, verb: str
) -> Decision:
    verb = verb.lower()
    if verb not in (FIX, EXCLUDE):
        raise table.text.error(line, f'the decision is "{verb}". Write "{FIX}" or "{EXCLUDE}".')
    try:
        peak_id = int(peak)
        shifts = tuple(map(float, position.split()))
    except ValueError:
        shifts = ()
    if not shifts:
        raise table.text.error(line, "the peak's number or position was changed. Restore it.")
    if verb == EXCLUDE:
        return Decision(line, name, peak_id, shifts, verb, ())
    found = [_ATOM.fullmatch(part) for part in _BETWEEN_ATOMS.split(assignment)]
    label = tuple(Mention(f[1] or "", f[2], f[3] or "", f[4]) for f in found if f)
    if len(label) != len(found) or len(label) != len(shifts):
        raise table.text.error(
            line,
            f"a fixed peak needs an atom for each of its {len(shifts)} axes, as in"
            ' "A 5 HA - A 6 H". Complete the assignment.',
        )
    return Decision(line, name, peak_id, shifts, verb, label)
