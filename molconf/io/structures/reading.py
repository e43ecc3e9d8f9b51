"""Read structures: PDB and mmCIF files, and gemmi and Bio.PDB objects."""

import io
import re
import string
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import gemmi
import numpy as np

from molconf import _limits
from molconf._codes import Note
from molconf._errors import InputError, listing
from molconf.chemistry import naming
from molconf.chemistry.molecule import Molecule, heavy_atoms, molecule_from_rows, standard_names
from molconf.chemistry.sequence import AtomPlace
from molconf.chemistry.structure import Structure
from molconf.chemistry.templates import Template, bundled_templates
from molconf.io.structures.pdb_text import mended
from molconf.io.text.files import Text
from molconf.io.text.format import Format

Row = tuple[str, str, str, str, str]


@dataclass(frozen=True)
class Choice:
    """Which atoms to take. Without a `model`, all models are read."""

    model: int | None = None
    chains: Sequence[str] | None = None
    ligands: bool = False
    water: bool = False
    components: tuple[Template, ...] = ()


def parse_pdb(text: Text) -> gemmi.Structure:
    try:
        return gemmi.read_pdb_string(mended(text), split_chain_on_ter=True)
    except RuntimeError as error:
        raise InputError(
            f"{text.source} is not valid PDB: {str(error).splitlines()[0]}. Correct that record."
        ) from None


def _is_pdb(text: Text) -> bool:
    """Atoms with coordinates; or their names, where nothing else claims the file."""
    return text.has_line(r"(ATOM[ \t\d]|HETATM)[^,;\n]{20}") and not text.has_line(r"assi\w*\s*\(")


def parse_mmcif(text: Text) -> gemmi.Structure:
    last = text.content.rstrip().rpartition("\n")[2]
    if (
        last.startswith(("ATOM", "HETATM"))
        and "\n#" in text.content
        and "\n_pdbx_database_status." in text.content
    ):
        raise InputError(
            f"{text.source} is truncated: it stops among its atoms. Copy it again, or add a last"
            " line # if it is whole."
        )
    try:
        block = next(
            b for b in gemmi.cif.read_string(text.content) if b.find_values("_atom_site.Cartn_x")
        )
        _complete_columns(block)
        return gemmi.make_structure_from_block(block)
    except StopIteration:
        raise InputError(
            f"{text.source} has no Cartesian coordinates. It may be truncated: copy it again."
        ) from None
    except (RuntimeError, ValueError) as error:
        place = re.sub(r"^(string|data):(\d+)\S*", r"line \2:", str(error))
        raise InputError(
            f"{text.source} is truncated or is not valid mmCIF ({place}). Copy it again, or"
            " correct it."
        ) from None


def _complete_columns(block: gemmi.cif.Block) -> None:
    """gemmi finds no atoms unless some columns exist, which sparse files leave out."""
    loop = block.find_values("_atom_site.Cartn_x").get_loop()
    if loop is None:
        return
    present = {tag.lower() for tag in loop.tags}
    for name in ("id", "type_symbol", "label_alt_id", "label_asym_id", "label_seq_id"):
        if f"_atom_site.{name}" not in present:
            loop.add_columns([f"_atom_site.{name}"], "X" if name == "type_symbol" else ".")


def is_structure_object(source: object) -> bool:
    """Whether it is a gemmi or Bio.PDB object."""
    return isinstance(source, gemmi.Structure | gemmi.Model) or hasattr(source, "get_atoms")


def parse_object(source: Any) -> gemmi.Structure:
    """A copy as a gemmi structure."""
    if isinstance(source, gemmi.Structure):
        return source.clone()
    if isinstance(source, gemmi.Model):
        structure = gemmi.Structure()
        structure.add_model(source)
        return structure
    from Bio.PDB.mmcifio import MMCIFIO

    writer, buffer = MMCIFIO(), io.StringIO()
    writer.set_structure(source)
    writer.save(buffer)
    # Biopython numbers entities in a way of its own; gemmi tells polymers apart better without.
    structure = parse_mmcif(
        Text(re.sub(r"^data_.*", "data_model", buffer.getvalue()), "The Bio.PDB structure")
    )
    structure.entities.clear()
    return structure


def structure_from(parsed: gemmi.Structure, source: str, choice: Choice) -> Structure:
    """The chosen atoms, with a note on what was left out."""
    if not len(parsed) or not parsed[0].count_atom_sites():
        raise InputError(f"{source} has no atoms. It may be truncated: copy it again.")
    if choice.model is not None and not 1 <= choice.model <= len(parsed):
        raise InputError(
            f"{source} has {len(parsed)} model(s), so there is no model {choice.model}. Count"
            " from 1."
        )
    _limits.require_at_most(
        parsed[0].count_atom_sites(), _limits.POINTS, f"{source}: atoms", "Split the file."
    )
    parsed.setup_entities()
    models = (
        [model for model in parsed if model.count_atom_sites()]
        if choice.model is None
        else [parsed[choice.model - 1]]
    )
    left_out: Counter[str] = Counter()
    rows, first = _atoms(models[0], source, choice, left_out)
    coordinates = [first]
    for model in models[1:]:
        own, xyz = _atoms(model, source, choice, Counter())
        if own != rows:
            placed = dict(zip(own, xyz))
            if not placed.keys() >= set(rows):
                left_out["models that lack some of the first model's atoms"] += 1
                continue
            xyz = [placed[row] for row in rows]
        coordinates.append(xyz)
    molecule, columns = molecule_from_rows(rows, choice.components), np.array(coordinates)
    stack, b_factors = columns[..., :3].copy(), np.nan_to_num(columns[0, :, 3])
    if not np.isfinite(stack).all():
        atom = molecule.labels[np.isfinite(stack).all((0, 2)).argmin()]
        raise InputError(
            f"{source}: atom {atom} has a coordinate that is NaN or missing. Correct or remove it."
        )
    counts = listing((f"{count:,} {what}" for what, count in (+left_out).items()), 9)
    notes = (Note("atoms_left_out", f"Left out of {source}: {counts}."),) if counts else ()
    cis = tuple(
        (bond.partner_n.chain_name, str(bond.partner_n.res_id.seqid))
        for bond in parsed.cispeps
        if bond.model_num <= 1
    )
    links = _declared_links(parsed, molecule)
    return Structure(molecule, stack, source, notes, links, cis, b_factors)


def _declared_links(
    parsed: gemmi.Structure, molecule: Molecule
) -> tuple[tuple[AtomPlace, AtomPlace], ...]:
    """LINK, SSBOND and struct_conn, among the atoms that were taken."""
    if not len(parsed.connections):
        return ()
    heavy = np.flatnonzero(heavy_atoms(molecule) & (molecule.resname != "HOH"))
    chain, resnum, name, standard = (
        column[heavy].tolist()
        for column in (molecule.chain, molecule.resnum, molecule.name, standard_names(molecule))
    )
    atoms = dict(zip(zip(chain, resnum, name), zip(chain, resnum, standard)))
    links = []
    for bond in parsed.connections:
        first, second = (
            atoms.get((p.chain_name, str(p.res_id.seqid), p.atom_name or "SG"))
            for p in (bond.partner1, bond.partner2)
        )
        if (
            first
            and second
            and first != second
            and bond.type != gemmi.ConnectionType.Hydrog
            and bond.asu != gemmi.Asu.Different
        ):
            links.append((first, second))
    return tuple(dict.fromkeys(links))


_LIGANDS, _WATERS = "ligand atoms (--ligands keeps them)", "water atoms (--water keeps them)"


def _atoms(
    model: gemmi.Model, source: str, choice: Choice, left_out: Counter[str]
) -> tuple[list[Row], list[list[float]]]:
    """The chosen atoms' names, and their x, y, z and B."""
    residues = list(_named_residues(model))
    present = list(dict.fromkeys(chain for chain, _ in residues))
    if absent := [chain for chain in choice.chains or () if chain not in present]:
        raise InputError(
            f"{source} has no chain {listing(absent)}, so no atoms are selected. Its chains are"
            f" {listing(map(repr, present), 30)}."
        )
    residues = [
        (chain, residue)
        for chain, residue in residues
        if not choice.chains or chain in choice.chains
    ]
    roles = [_role(residue) for _, residue in residues]
    # A file that holds only a small molecule is about that molecule.
    wanted = {"": True, _LIGANDS: choice.ligands or "" not in roles, _WATERS: choice.water}
    rows, xyz, before = [], [], None
    for (chain, residue), role in zip(residues, roles):
        resnum, seen = str(residue.seqid), set()
        if not wanted[role]:
            left_out[role] += len(residue)
            continue
        rival, before = before == (chain, resnum), (chain, resnum)
        for atom in residue:
            if atom.altloc != "\0" and (rival or atom.name in seen):
                left_out["atoms of alternative conformations"] += 1
            elif atom.name.startswith("Q") and not role:
                left_out["pseudo-atoms"] += 1
            else:
                seen.add(atom.name)
                rows.append((chain, resnum, residue.name, atom.name, atom.element.name))
                xyz.append([*atom.pos.tolist(), atom.b_iso])
    if not rows:
        raise InputError(
            f"{source}: no atoms are selected, as there is only water. Use --water to keep it."
        )
    return rows, xyz


def _role(residue: gemmi.Residue) -> str:
    if residue.is_water() or naming.is_water(residue.name):
        return _WATERS
    if residue.entity_type == gemmi.EntityType.Polymer:
        return ""
    # gemmi ends a polymer at names that it does not know, such as AMBER's HIE or CHARMM's HSD.
    template = bundled_templates().get(naming.standard_residue(residue.name, bundled_templates()))
    return "" if residue.het_flag != "H" and template and template.kind != "other" else _LIGANDS


def _named_residues(model: gemmi.Model) -> Iterator[tuple[str, gemmi.Residue]]:
    """Molecules that would share a chain name and numbers get free names."""
    taken = {chain.name for chain in model}
    segments = {residue.segment for chain in model for residue in chain}
    taken |= segments
    free = (
        name
        for name in (
            *string.ascii_uppercase,
            *(a + b for a in string.ascii_uppercase for b in string.ascii_uppercase),
        )
        if name not in taken
    )
    used: set[tuple[str, str]] = set()
    for chain in model:
        for segment in dict.fromkeys(residue.segment for residue in chain):
            part = [residue for residue in chain if residue.segment == segment]
            numbers = {str(residue.seqid) for residue in part if not _role(residue)}
            # XPLOR names subunits by segment alone.
            name = chain.name or (segment if len(segments) > 1 else "")
            if any((name, number) in used for number in numbers):
                name = (
                    segment
                    if segment and not any(own == segment for own, _ in used)
                    else next(free, name)
                )
            used |= {(name, number) for number in numbers}
            yield from ((name, residue) for residue in part)


PDB = Format("PDB", "structure", _is_pdb, parse_pdb, (".pdb", ".ent"))
MMCIF = Format(
    "mmCIF",
    "structure",
    lambda text: text.has_line(r"_atom_site\."),
    parse_mmcif,
    (".cif", ".mmcif"),
)
