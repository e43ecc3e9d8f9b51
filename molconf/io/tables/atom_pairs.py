"""Tables of atom pairs: chain1, resnum1, resname1, atom1, the same for 2, then the values.

Rows that share a `restraint` id are alternatives. A row that names atoms 3 and 4 is a dihedral.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from molconf.chemistry.molecule import (
    Molecule,
    molecule_from_rows,
    residues_of,
    split_resnum,
    take_atoms,
)
from molconf.chemistry.templates import Template
from molconf.edm.problem import Problem
from molconf.experiment.matching.plausibility import require_angstroms
from molconf.experiment.mention import Mention
from molconf.experiment.restraints import Restraints, restraints_from_problem
from molconf.experiment.statements import Dihedral, Distance, Statements
from molconf.experiment.wildcards import Wildcards, warn_of_loss
from molconf.io.tables.point_pairs import VALUES, plain_label, read_values, value_columns
from molconf.io.text.delimited import Table, angstroms_in, column_name, column_names, write_table
from molconf.io.text.files import FilePath

_FIELDS = ("chain", "resnum", "resname", "atom")
REQUIRED = [f"{field}{k}" for k in "12" for field in _FIELDS[1:]]

Label = tuple[str, ...]
_MOSTLY_PROTONS = 0.8  # of the atom names, in a table of NOEs


def _labels(
    table: Table, columns: Mapping[str, Sequence[str]], lines: Sequence[int], end: int
) -> list[Label]:
    blank = [""] * len(lines)
    label_cells = list(zip(*(columns.get(f"{field}{end}", blank) for field in _FIELDS)))
    plain = {}
    for label in dict.fromkeys(label_cells):
        parts = split_resnum(plain_label(label[1]))
        stated = all(
            cell or f"{field}{end}" not in columns for field, cell in zip(_FIELDS[2:], label[2:])
        )
        if (end <= 2 or any(label)) and not (parts and stated):
            raise table.text.error(
                lines[label_cells.index(label)],
                f"atom {end} is {' '.join(label)!r}. It needs a residue number such as 12 or 12A, a"
                " residue name and an atom name.",
            )
        plain[label] = (
            label[0],
            f"{parts[0]}{parts[1]}" if parts else "",
            label[2].upper(),
            label[3].upper() or ("CA" if end <= 2 else ""),
        )
    return [plain[label] for label in label_cells]


def _columns(table: Table, header: int) -> tuple[dict[str, list[str]], list[int]]:
    return table.columns(
        header, ["restraint", *VALUES, *(f"{field}{k}" for k in "1234" for field in _FIELDS)]
    )


def _values(
    table: Table, header: int, columns: Mapping[str, Sequence[str]], lines: Sequence[int]
) -> dict[str, Any]:
    """In Å, whichever unit the headings name."""
    values = read_values(table, header, columns, lines)
    headings = table.rows[header]
    for heading, name in zip(headings, column_names(headings)):
        if name in VALUES[:3]:
            values[name] = values[name] * angstroms_in(heading)
    longest = next((values[name] for name in ("upper", "distance") if name in values), np.zeros(0))
    if len(longest) and "atom4" in columns:  # the rows with four atoms are dihedrals, in degrees
        longest = longest[[not name.strip() for name in columns["atom4"]]]
    require_angstroms(table.text.source, longest)
    return values


def needs_sequence(table: Table, header: int) -> bool:
    """True for NMR-like tables, which name too few of the atoms to be folded as they stand."""
    if table.header_with("restraint") == header or table.header_with("atom3") == header:
        return True
    at = [k for k, cell in enumerate(table.rows[header]) if column_name(cell) in ("atom1", "atom2")]
    names = [row[k].upper() for row in table.rows[header + 1 :] for k in at if k < len(row)]
    return sum(name.startswith(("H", "Q")) for name in names) > _MOSTLY_PROTONS * len(names) > 0


def read_atom_pairs(table: Table, header: int, components: tuple[Template, ...] = ()) -> Restraints:
    """Bounds on the molecule that consists of the atoms named."""
    columns, lines = _columns(table, header)
    first, second = (_labels(table, columns, lines, end) for end in (1, 2))
    seen = list(dict.fromkeys([*first, *second]))
    chains = list(dict.fromkeys(label[0] for label in seen))
    seen.sort(key=lambda label: (chains.index(label[0]), split_resnum(label[1]), label[2]))
    molecule: Molecule = molecule_from_rows([(*label, "") for label in seen], components)
    for before, residue in zip(residues_of(molecule), residues_of(molecule)[1:]):
        if before[:2] == residue[:2]:
            row = next(
                k
                for k, ends in enumerate(zip(first, second))
                if residue[:3] in (ends[0][:3], ends[1][:3])
            )
            raise table.text.error(
                lines[row],
                f"residue {residue} is also called {before.resname}. Use one name, or other chain"
                " names.",
            )
    order = _in_template_order(molecule)
    number = {seen[atom]: k for k, atom in enumerate(order)}
    molecule = take_atoms(molecule, np.array(order))
    pairs = np.array([[number[label] for label in side] for side in (first, second)]).T
    values = _values(table, header, columns, lines)
    problem = Problem(
        pairs, labels=molecule.labels, source=table.text.source, lines=lines, **values
    )
    return restraints_from_problem(molecule, problem)


def _in_template_order(molecule: Molecule) -> list[int]:
    places = {
        atom: residue.template.index.get(name, 999)
        for residue in residues_of(molecule)
        if residue.template
        for name, atom in residue.atoms.items()
    }
    in_template = np.array([places.get(atom, 999) for atom in range(len(molecule))])
    return np.lexsort((in_template, molecule.residue_index)).tolist()


def read_atom_statements(table: Table, header: int) -> Statements:
    """Return the rows as restraints, to be matched to a sequence."""
    columns, lines = _columns(table, header)
    ends = zip(*(_labels(table, columns, lines, end) for end in (1, 2, 3, 4)))
    file = Statements(table.text.source, "CSV")
    values = _values(table, header, columns, lines)
    defaults = {"distance": np.nan, "lower": 0.0, "upper": np.inf, "weight": 1.0}
    stated = {name: values.get(name, np.full(len(lines), np.nan)) for name in defaults}
    numbers = zip(*(np.where(np.isnan(v), defaults[k], v).tolist() for k, v in stated.items()))
    open_restraints: dict[str, Distance] = {}
    for labels, (target, lower, upper, weight), line, key in zip(
        ends, numbers, lines, columns.get("restraint", [""] * len(lines))
    ):
        atoms = tuple(
            (Mention(chain, resnum, resname, name, name.startswith("Q")),)
            for chain, resnum, resname, name in labels
        )
        if any(labels[2]):
            file.dihedrals.append(Dihedral(atoms, line, lower, upper, weight))
        elif key in open_restraints:
            open_restraints[key].alternatives.append((atoms[0], atoms[1]))
        elif np.isnan(target) and not lower and np.isinf(upper):
            file.broken.append((line, "this row has no distance and no limit. Fill one in."))
        else:
            file.distances.append(
                Distance([(atoms[0], atoms[1])], line, lower, upper, target, weight)
            )
            open_restraints |= {key: file.distances[-1]} if key else {}
    return file


def write_atom_pairs(path: FilePath, restraints: Restraints) -> None:
    """As CSV, with a row for each pair of atoms."""
    molecule = restraints.molecule
    rows = restraints.distances
    labels = list(
        zip(
            *(
                column.tolist()
                for column in (molecule.chain, molecule.resnum, molecule.resname, molecule.name)
            )
        )
    )
    if restraints.kind == "bounds":
        values = value_columns(rows["target"], rows["lower"], rows["upper"], rows["weight"])
        header = [f"{field}{k}" for k in "12" for field in _FIELDS]
        cells = (
            (*labels[a], *labels[b], *rest)
            for (a, b), *rest in zip(restraints.pairs.tolist(), *values.values())
        )
        write_table(path, [*header, *values], cells)
        return

    def general_rows() -> Iterator[Sequence[object]]:
        for k, (row, alternatives) in enumerate(
            zip(rows.tolist(), Wildcards(restraints, "%").alternatives()), 1
        ):
            lower, upper, weight, _, _, target = row
            for first, second in alternatives:
                yield (*first[:4], *second[:4], target, lower, upper, weight, k, *[""] * 8)
        for lower, upper, weight, _, _, atoms in restraints.dihedrals.tolist():
            a, b, c, d = (labels[atom] for atom in atoms)
            yield (*a, *b, "", lower, upper, weight, "", *c, *d)

    warn_of_loss(path, restraints, "CSV")
    ends = [f"{field}{k}" for k in "1234" for field in _FIELDS]
    write_table(path, [*ends[:8], *VALUES, "restraint", *ends[8:]], general_rows())
