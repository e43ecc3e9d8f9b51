"""Component definitions in CIF, as the wwPDB and the CCP4 monomer library give them."""

import gemmi

from molconf._errors import InputError
from molconf.chemistry.templates import Template, template_from_dictionary
from molconf.io.text.files import Text


def read_components(text: Text) -> list[Template]:
    def rows(block: gemmi.cif.Block, category: str) -> list[dict[str, str]]:
        table = block.get_mmcif_category(category)
        return [
            {key.lower(): value or "" for key, value in zip(table, row)}
            for row in zip(*table.values())
        ]

    try:
        document = gemmi.cif.read_string(text.content)
        described = {row["id"]: row for block in document for row in rows(block, "_chem_comp.")}
        templates = []
        for block in document:
            atoms, bonds = rows(block, "_chem_comp_atom."), rows(block, "_chem_comp_bond.")
            for name in dict.fromkeys(row["comp_id"] for row in atoms):
                own = ([row for row in table if row["comp_id"] == name] for table in (atoms, bonds))
                templates.append(template_from_dictionary(described.get(name, {"id": name}), *own))
    except (RuntimeError, ValueError, KeyError) as error:
        raise InputError(
            f"{text.source} is not a usable component CIF ({error}). Use the wwPDB's definition of"
            " the component."
        ) from None
    if not templates:
        raise InputError(
            f"{text.source} has no _chem_comp_atom table. Use the wwPDB's definition of the"
            " component."
        )
    return templates
