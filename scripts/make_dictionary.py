"""Pack the wwPDB Chemical Component Dictionary (CC0) into datasets/molconf_datasets/components.

Run `python scripts/make_dictionary.py` with biotite installed, which ships the dictionary.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from biotite.structure.info import get_ccd

from molconf.chemistry.dictionary import packed
from molconf.chemistry.templates import Template, template_from_dictionary

FOLDER = Path(__file__).parents[1] / "datasets" / "molconf_datasets" / "components"
PER_FILE = 800  # components; a file then opens in a few hundredths of a second
COLUMNS = {
    "chem_comp": ["id", "type", "one_letter_code"],
    "chem_comp_atom": [
        "comp_id",
        "atom_id",
        "type_symbol",
        "pdbx_stereo_config",
        *(f"pdbx_model_Cartn_{axis}_ideal" for axis in "xyz"),
        *(f"model_Cartn_{axis}" for axis in "xyz"),
    ],
    "chem_comp_bond": ["comp_id", "atom_id_1", "atom_id_2", "value_order"],
}


def rows_by_component(category: str) -> Callable[[str], list[dict[str, str]]]:
    """Return a function that gives one component's rows of a category."""
    table = get_ccd()[category]
    columns = {name.lower(): table[name].as_array(str) for name in COLUMNS[category]}
    names, starts, counts = np.unique(
        next(iter(columns.values())), return_index=True, return_counts=True
    )
    spans = {name: slice(start, start + n) for name, start, n in zip(names, starts, counts)}

    def rows(name: str) -> list[dict[str, str]]:
        cells = (column[spans.get(name, slice(0))].tolist() for column in columns.values())
        return [dict(zip(columns, row)) for row in zip(*cells)]

    return rows


def templates() -> Iterator[Template]:
    """Yield each component that has a complete set of coordinates, by name."""
    described, atoms, bonds = map(rows_by_component, COLUMNS)
    for name in sorted(get_ccd()["chem_comp"]["id"].as_array(str).tolist()):
        try:
            template = template_from_dictionary(described(name)[0], atoms(name), bonds(name))
        except ValueError:
            continue
        if template.atoms:
            yield template


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for old in FOLDER.glob("*.xz"):
        old.unlink()
    every = list(templates())
    for start in range(0, len(every), PER_FILE):
        name, content = packed(every[start : start + PER_FILE])
        (FOLDER / name).write_bytes(content)
    print(f"{len(every):,} components")
