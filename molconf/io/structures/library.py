"""CYANA's residue libraries (.lib)."""

import re
from dataclasses import replace

from molconf.chemistry import naming
from molconf.chemistry.templates import Template, bundled_templates, template_from_dictionary
from molconf.io.text.files import Text
from molconf.io.text.format import Format

_HEADING = r"RESIDUE[ \t]+(\S+)[ \t]+(\d+)[ \t]+(\d+)[ \t]+(\d+)[ \t]+(\d+)"
_FLAT = ("BYL", "ARO", "VIN")  # types of atom with a double bond


def _read(text: Text) -> list[Template]:
    lines = text.content.split("\n")
    templates = []
    for number, line in enumerate(lines, 1):
        if found := re.match(_HEADING, line.strip()):
            torsions, atoms, first, last = map(int, found.groups()[1:])
            rows = [row.split() for row in lines[number + torsions :][:atoms]]
            try:
                templates.append(_template(found[1].upper(), rows, first, last))
            except (ValueError, IndexError, KeyError):
                raise text.error(
                    number,
                    f"the atoms of {found[1]} are incomplete. Check for lost rows or columns.",
                ) from None
    # The standard residues are molconf's own, which are measured on high-resolution structures.
    return [
        t
        for t in templates
        if naming.standard_residue(t.name, bundled_templates()) not in bundled_templates()
    ]


def _template(name: str, rows: list[list[str]], first: int, last: int) -> Template:
    """Atoms before `first` and after `last` belong to the neighbours; the next N becomes OXT."""
    atom_rows = {row[0]: row for row in rows[first - 1 : last] if row[2] not in ("PSEUD", "DUMMY")}
    names = {row[1] for row in atom_rows.values()}
    kind = "peptide" if {"N", "CA", "C"} <= names else ("RNA" if {"P", "O3'"} <= names else "")
    if kind == "peptide" and len(rows) > last:
        atom_rows[rows[last][0]] = [rows[last][0], "OXT", "O_HYD", *rows[last][3:]]
    atoms = [
        {"atom_id": row[1], "type_symbol": row[2].split("_")[0]} | dict(zip("xyz", row[5:8]))
        for row in atom_rows.values()
    ]
    bonds = [
        {
            "atom_id_1": row[1],
            "atom_id_2": atom_rows[other][1],
            "value_order": "DOUB"
            if all(r[2].endswith(_FLAT) and r[2][0] != "H" for r in (row, atom_rows[other]))
            else "SING",
        }
        for row in atom_rows.values()
        for other in row[8:12]
        if other in atom_rows and int(other) > int(row[0])
    ]
    template = template_from_dictionary({"id": name, "type": kind}, atoms, bonds)
    near = template.neighbours
    elements = dict(zip(template.atoms, template.elements))
    chiral = (
        a for a in template.atoms if len(near[a]) == 4 and len(template.hydrogens.get(a, ())) == 1
    )
    return replace(template, stereocentres=tuple(a for a in chiral if elements[a] == "C"))


FORMAT = Format(
    "CYANA library", "components", lambda text: text.has_line(_HEADING), _read, (".lib",)
)
