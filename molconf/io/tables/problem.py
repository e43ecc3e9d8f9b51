"""Any table as a `Problem`: pairs of points, pairs of atoms, a matrix, or points."""

import re
from pathlib import Path

import numpy as np

from molconf._errors import InputError, require_range
from molconf.chemistry.molecule import ids_of
from molconf.edm.problem import Problem, problem_from_points, refuse_pairs
from molconf.experiment.restraints import Restraints, as_problem
from molconf.io.tables import atom_pairs
from molconf.io.tables.matrix import read_matrix
from molconf.io.tables.point_pairs import read_point_pairs, write_point_pairs
from molconf.io.tables.points import points_header, read_points
from molconf.io.text.delimited import Table, column_names, read_table
from molconf.io.text.files import FilePath, Text
from molconf.io.text.format import Format
from molconf.numerics.arrays import Floats

_HEADERS = (("i", "j"), ("resnum1", "resnum2"), ("id", "x"))
_MOST_ROWS = 0.8  # the share that must be as wide as the header


def _is_headed(text: Text) -> bool:
    """Return whether a header names the columns, under at most a title, with rows to match."""
    whole_lines = (text.content[:20_000] + "\n")[:20_000].rpartition("\n")[0]
    try:
        table = read_table(text._replace(content=whole_lines))
    except InputError:
        return False
    header = next(
        (row for names in _HEADERS if (row := table.header_with(*names)) is not None), None
    )
    if header is None:
        return False
    title = " ".join(cell for row in table.rows[:header] for cell in row)
    widths = [len(row) for row in table.rows[header:]]
    return not re.search(r"\d\.\d|_\w+\.\w", title) and widths.count(widths[0]) > _MOST_ROWS * len(
        widths
    )


def _write(path: FilePath, restraints: Restraints) -> list[Path]:
    if ids_of(restraints.molecule):
        write_point_pairs(path, as_problem(restraints))
    else:
        atom_pairs.write_atom_pairs(path, restraints)
    return []


TABLE = Format("table", "table", _is_headed, read_table, (".csv",), _write)


def _refuse_near_miss(table: Table) -> None:
    """Name the columns that a header lacks, before it is taken for a matrix's labels."""
    for row, line in zip(table.rows[:5], table.lines):
        names = set(column_names(row))
        wanted = atom_pairs.REQUIRED if names & set(atom_pairs.REQUIRED) else ["i", "j"]
        if names & {*atom_pairs.REQUIRED, "distance", "lower", "upper"} - {
            "distance"
        } or "distance" in map(str.lower, row):
            raise table.text.error(
                line,
                "the header lacks the columns"
                f" {', '.join(name for name in wanted if name not in names)}. Add or rename"
                f" them{', or give a --sequence' if len(wanted) > 2 else ''}.",
            )


def problem_from(table: Table, similarity: bool = False) -> Problem:
    """Read a table of pairs or a matrix. With `similarity`, a distance is 1 minus a value."""
    source = table.text.source
    if (header := table.header_with(*atom_pairs.REQUIRED)) is not None:
        problem = as_problem(atom_pairs.read_atom_pairs(table, header))
    elif (header := table.header_with("i", "j")) is not None and not _is_matrix(table, header):
        problem = read_point_pairs(table, header, "similarity" if similarity else "distance")
    elif points_header(table) is not None:
        labels, points = read_points(table)
        return problem_from_points(points, labels, source)
    else:
        try:
            names, matrix = read_matrix(table)
        except InputError:
            _refuse_near_miss(table)
            raise
        if similarity:
            np.fill_diagonal(matrix, 0.0)
        problem = Problem.from_matrix(matrix, labels=names, source=source)
    if similarity:
        refuse_pairs(
            problem,
            ~(problem.distance <= 1),
            lambda k: f"the similarity {problem.distance[k]:g} is not 1 or less. Rescale them.",
        )
        return problem.replace(distance=1 - problem.distance)
    return problem


def _is_matrix(table: Table, header: int) -> bool:
    """Points may be labelled i and j too, but then no column is named after a value."""
    values = ("distance", "lower", "upper", "similarity")
    square = len(table.rows) - header - 1 in (len(table.rows[header]), len(table.rows[header]) - 1)
    names = {cell.lower() for cell in table.rows[header]}
    return square and len(names) > 5 and not names & set(values)


def as_chords(problem: Problem, radius: float) -> Problem:
    """Turn distances along a sphere of this radius into straight ones."""
    require_range("geodesic", radius, 1e-300)
    if problem.target.max() > 1.05 * np.pi * radius:
        raise InputError(
            f"{problem.describe(int(problem.target.argmax()))}: {problem.target.max():g} is over"
            f" half the circumference of a sphere of radius {radius:g}. Give the radius in the"
            " data's unit."
        )

    def chord(arcs: Floats) -> Floats:
        return np.where(
            np.isinf(arcs), arcs, 2 * radius * np.sin(np.minimum(arcs / (2 * radius), np.pi / 2))
        )

    return problem.replace(
        distance=chord(problem.distance), lower=chord(problem.lower), upper=chord(problem.upper)
    )
