"""Write models: PDB and mmCIF files, and gemmi and Bio.PDB objects."""

import io
import warnings
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

import gemmi
import numpy as np

from molconf._errors import InputError
from molconf.chemistry.molecule import Molecule, residues_of, split_resnum
from molconf.io.outputs.plan import write_text
from molconf.io.structures.annotation import add_sequence_scheme, annotate
from molconf.io.structures.sdf import SDF, require_sdf_can_hold, sdf_text
from molconf.io.text.files import FilePath, suffix_of
from molconf.numerics.arrays import Floats

Columns = Mapping[str, list[Any]]

_USE_MMCIF = "Write mmCIF instead: end the output's name in .cif."


def to_gemmi(
    molecule: Molecule,
    models: Floats,
    b_factors: Floats | None = None,
    method: str = "THEORETICAL MODEL",
) -> gemmi.Structure:
    """Return an annotated structure with a model for each of `models`."""
    structure = gemmi.Structure()
    first = gemmi.Model(1)
    structure.name = "molconf"
    starts = np.flatnonzero(np.diff(molecule.residue_index, prepend=-1)).tolist()
    names = molecule.name.tolist()
    elements = molecule.element.tolist()
    b_values = np.zeros(len(molecule)) if b_factors is None else np.minimum(b_factors, 999.0)
    for residue, start, end in zip(residues_of(molecule), starts, [*starts[1:], len(molecule)]):
        if not len(first) or first[len(first) - 1].name != residue.chain:
            first.add_chain(gemmi.Chain(residue.chain))
        number, insertion = split_resnum(residue.resnum) or (start + 1, "")
        written = gemmi.Residue()
        written.name = residue.resname
        written.seqid = gemmi.SeqId(number, insertion or " ")
        known = gemmi.find_tabulated_residue(
            residue.template.name if residue.template else residue.resname
        )
        polymer = residue.kind != "other" or (known is not None and known.is_amino_acid())
        written.het_flag = "A" if polymer and known is not None and known.is_standard() else "H"
        if polymer:
            written.entity_type = gemmi.EntityType.Polymer
        for number in range(start, end):
            atom = gemmi.Atom()
            atom.name = names[number]
            atom.element = gemmi.Element(elements[number])
            atom.occ = 1.0
            atom.b_iso = b_values[number]
            written.add_atom(atom)
        first[len(first) - 1].add_residue(written)
    for number, xyz in enumerate(models, 1):
        first.num = number
        for site, position in zip(first.all(), xyz.tolist()):
            site.atom.pos = gemmi.Position(*position)
        structure.add_model(first)
    structure.setup_entities()
    annotate(structure, molecule, models, method)
    return structure


def add_crystal_data(
    structure: gemmi.Structure, occupancies: Floats, cell: Sequence[float], space_group: str
) -> None:
    """Set each atom's occupancy in every model, and the unit cell if there is one."""
    for model in structure:
        for site, occupancy in zip(model.all(), occupancies.tolist()):
            site.atom.occ = occupancy
    if cell:
        structure.cell = gemmi.UnitCell(*cell)
        structure.spacegroup_hm = space_group


def to_biopython(structure: gemmi.Structure) -> Any:
    """Return the models as a Bio.PDB structure."""
    from Bio.PDB.MMCIFParser import MMCIFParser

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        text = mmcif_text(structure)
        return MMCIFParser(QUIET=True).get_structure("molconf", io.StringIO(text))


def mmcif_text(structure: gemmi.Structure, records: Mapping[str, Columns] | None = None) -> str:
    """`records` are further categories, by their names."""
    for model in structure:
        for site in model.all():
            site.atom.pos = gemmi.Position(*(round(value, 3) for value in site.atom.pos.tolist()))
    is_crystal = structure.cell.is_crystal()
    groups = gemmi.MmcifOutputGroups(
        True, cell=is_crystal, symmetry=is_crystal, group_pdb=True, auth_all=True
    )
    document = structure.make_mmcif_document(groups)
    block = document[0]
    add_sequence_scheme(block, structure)
    software: dict[str, list[Any]] = {
        "name": ["molconf"],
        "version": [version("molconf")],
        "pdbx_ordinal": [1],
    }
    software["classification"] = ["model building"]
    for category, columns in {"_software": software, **(records or {})}.items():
        block.set_mmcif_category(category, dict(columns))
    block.move_item(block.get_index("_software.name"), 1)
    return document.as_string()


def pdb_text(structure: gemmi.Structure) -> str:
    return structure.make_pdb_string(
        gemmi.PdbWriteOptions(conect_records=True, preserve_serial=True, end_record=True)
    )


def pdb_obstacle(molecule: Molecule, models: Floats | None = None) -> str | None:
    """Return in words what the PDB format's fixed columns cannot hold, or None."""
    for what, column, width in (
        ("chain", molecule.chain, 1),
        ("residue", molecule.resname, 3),
        ("atom", molecule.name, 4),
    ):
        for name in np.unique(column).tolist():
            if len(name) > width or not name.isascii():
                return f"the {what} name {name!r}"
    for resnum in np.unique(molecule.resnum).tolist():
        if not -999 <= (split_resnum(resnum) or (0, ""))[0] <= 9999:
            return f"the residue number {resnum}"
    if len(molecule) + len(set(molecule.chain.tolist())) > 99_999:
        return f"{len(molecule):,} atoms"
    if models is not None and not -999.99 < models.min() <= models.max() < 9999.99:
        return f"coordinates as large as {np.abs(models).max():.0f} Å"
    return None


def require_ascii_names(place: FilePath, molecule: Molecule) -> None:
    """Refuse names that neither PDB nor mmCIF can hold. `place` names the file in the message."""
    for column in (molecule.chain, molecule.resname, molecule.name):
        if name := next((one for one in np.unique(column).tolist() if not one.isascii()), None):
            raise InputError(
                f"{place}: neither PDB nor mmCIF can hold the name {name!r}. Spell it in ASCII"
                " letters in the input."
            )


def check_model_path(path: FilePath, molecule: Molecule, models: Floats | None = None) -> None:
    """Refuse a suffix that is no structure's, or a format that cannot hold the molecule."""
    if suffix_of(path) in SDF.suffixes:
        require_sdf_can_hold(path, molecule)
    elif suffix_of(path) not in (".pdb", ".ent", ".cif", ".mmcif"):
        raise InputError(
            f"{path}: a model is written as PDB, mmCIF or SDF. End the name in .pdb, .cif or .sdf."
        )
    require_ascii_names(path, molecule)
    if suffix_of(path) in (".pdb", ".ent") and (obstacle := pdb_obstacle(molecule, models)):
        raise InputError(f"{path}: the PDB format cannot hold {obstacle}. {_USE_MMCIF}")


def write_model(path: FilePath, structure: gemmi.Structure) -> None:
    """Write PDB or mmCIF, by the suffix. `check_model_path` says whether the format can hold it."""
    write_text(
        path, pdb_text(structure) if suffix_of(path) in (".pdb", ".ent") else mmcif_text(structure)
    )


def write_models(
    path: FilePath, molecule: Molecule, models: Floats, b_factors: Floats | None = None
) -> None:
    """Write models (models, atoms, 3) as PDB, mmCIF or SDF, by the suffix."""
    check_model_path(path, molecule, models)
    if suffix_of(path) in SDF.suffixes:
        write_text(path, sdf_text(molecule, models))
    else:
        write_model(path, to_gemmi(molecule, models, b_factors))
