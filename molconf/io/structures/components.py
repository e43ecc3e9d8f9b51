"""Definitions of residues and ligands: CIF, SMILES, and the wwPDB's dictionary."""

import json
import os
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

import gemmi

from molconf._errors import InputError, warn
from molconf.chemistry.conformers import has_rdkit, template_from_bonds, template_from_smiles
from molconf.chemistry.dictionary import dictionary_template
from molconf.chemistry.sequence import Chains
from molconf.chemistry.templates import Template, bundled_templates, template_from_dictionary
from molconf.io.cache import cache_folder, store_in_cache
from molconf.io.structures.fetch import ServerFailed, fetch_component
from molconf.io.text.files import Text, stem_of
from molconf.io.text.format import Format

_Rows = Sequence[Mapping[str, str]]
_NAMED_SMILES = re.compile(r"(\w{1,5})=(\S+)")


def _rows(block: gemmi.cif.Block, category: str) -> list[dict[str, str]]:
    table = block.get_mmcif_category(category)
    return [
        {key.lower(): value or "" for key, value in zip(table, row)} for row in zip(*table.values())
    ]


def _templates(
    described: _Rows, atoms: _Rows, bonds: _Rows, wanted: Collection[str] | None = None
) -> list[Template]:
    templates = []
    components = {row["id"]: row for row in described}
    for name in dict.fromkeys(row["comp_id"] for row in atoms):
        if wanted is None or name in wanted:
            component_rows = [
                [row for row in table if row["comp_id"] == name] for table in (atoms, bonds)
            ]
            try:
                templates.append(
                    template_from_dictionary(components.get(name, {"id": name}), *component_rows)
                )
            except ValueError:
                if not has_rdkit():
                    raise
                templates.append(
                    template_from_bonds(components.get(name, {"id": name}), *component_rows)
                )
    return templates


def read_components(text: Text, wanted: Collection[str] | None = None) -> list[Template]:
    """Return the templates in a component CIF: all, or those that are `wanted`."""
    try:
        document = gemmi.cif.read_string(text.content)
        tables = (
            [row for block in document for row in _rows(block, f"_chem_comp{part}.")]
            for part in ("", "_atom", "_bond")
        )
        templates = _templates(next(tables), next(tables), next(tables), wanted)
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


def defined_in(atoms: _Rows, bonds: _Rows, chains: Chains | None) -> list[Template]:
    """Return the usable definitions in an NMR-STAR file, of the residues that molconf does not
    know.
    """
    rows = [{**row, "pdbx_stereo_config": row["stereo_config"]} for row in atoms]
    templates = []
    for name in (
        {m.resname for m in chains.monomers} - {*bundled_templates()} if chains and bonds else ()
    ):
        linking = {"N", "CA", "C", "OXT"} <= {
            row["atom_id"] for row in atoms if row["comp_id"] == name
        }
        with suppress(RuntimeError, ValueError, KeyError):
            templates += _templates(
                [{"id": name, "type": ("peptide" if linking else "")}], rows, bonds, [name]
            )
    return templates


def named_smiles(argument: str) -> Template | None:
    """Return the template for an option such as LIG=CCO."""
    found = _NAMED_SMILES.fullmatch(argument)
    return (
        template_from_smiles(found[1].upper(), found[2])
        if found and not os.path.lexists(argument)
        else None
    )


def smiles_lines(text: Text) -> list[tuple[int, str]]:
    """Return the numbered lines that hold a molecule."""
    lines = [(number, line) for number, line in text.numbered() if line.strip() and line[0] != "#"]
    if not lines:
        raise InputError(f"{text.source} holds no SMILES string. Add one.")
    return lines


def _read_smiles(text: Text) -> list[Template]:
    rows = [[*line.split(), stem_of(text.source)] for _, line in smiles_lines(text)]
    return [template_from_smiles(name.upper()[:5], smiles) for smiles, name, *_ in rows]


def look_up(name: str, download: bool) -> Template | None:
    """Return a component of the wwPDB's dictionary, or None.

    One that the bundled copy lacks is taken from the cache, or from the server if `download`.
    """
    if not re.fullmatch(r"[0-9A-Z]{1,3}|[0-9A-Z]{5}", name) or name in ("UNK", "UNL", "UNX"):
        return None
    if bundled := dictionary_template(name):
        return bundled
    cached = cache_folder() / "components" / f"{name}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):
        return Template.from_json(json.loads(cached.read_text("utf-8")))
    try:
        template = read_components(fetch_component(name))[0] if download else None
    except ServerFailed as failure:
        warn(f"{failure} --component supplies its definition.")
        return None
    except ValueError:
        return None
    if template:
        with suppress(OSError):
            store_in_cache(cached, json.dumps(template.to_json()).encode())
    return template and Template.from_json(template.to_json())


CIF = Format(
    "component CIF", "components", lambda text: text.has_line(r"_chem_comp_atom\."), read_components
)
SMILES = Format("SMILES", "components", lambda text: False, _read_smiles, (".smi", ".smiles"))
