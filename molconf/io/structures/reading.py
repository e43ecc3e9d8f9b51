"""Read PDB and mmCIF files, and take the chosen atoms from any structure."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import gemmi
import numpy as np

from molconf import _limits
from molconf._codes import Note, Reason
from molconf._errors import InputError, listing, warn
from molconf.chemistry.molecule import molecule_from_rows
from molconf.chemistry.selection import Selection
from molconf.chemistry.structure import Structure
from molconf.chemistry.templates import Template
from molconf.io.structures import declarations
from molconf.io.structures.declarations import NamedResidue
from molconf.io.structures.pdb_text import mended
from molconf.io.structures.sdf import SmallMolecule
from molconf.io.text.files import Text
from molconf.io.text.format import Format

Row = tuple[str, str, str, str, str]

_LIGANDS = Reason("not_chosen", "ligand atoms (--ligands keeps them)")
_WATERS = Reason("not_chosen", "water atoms (--water keeps them)")
_NOT_SELECTED = Reason("not_chosen", "atoms outside the selection")
_OTHER_MODELS = Reason("not_chosen", "atoms of other models")
_ALTERNATIVES = Reason("alternative", "atoms of alternative conformations")
_PSEUDO_ATOMS = Reason("other_data", "pseudo-atoms")
_SHORT_MODELS = Reason("model_differs", "atoms of models that lack some of the first model's")
_EXTRA_ATOMS = Reason("model_differs", "atoms that the first model lacks")


@dataclass(frozen=True)
class Choice:
    """Which atoms to take. Without a `model`, all models are read."""

    model: int | None = None
    selection: Selection | None = None
    ligands: bool = False
    water: bool = False
    components: tuple[Template, ...] = ()


def parse_pdb(text: Text) -> gemmi.Structure:
    """Read PDB text, with the bonds of its CONECT records among the connections."""
    try:
        structure = gemmi.read_pdb_string(mended(text), split_chain_on_ter=True)
    except RuntimeError as error:
        raise InputError(
            f"{text.source} is not valid PDB: {str(error).splitlines()[0]}. Correct that record."
        ) from None
    declarations.add_conect_bonds(structure)
    declarations.add_pdb_references(structure, text.content)
    return structure


def _is_pdb(text: Text) -> bool:
    """Atoms with coordinates; or their names, where nothing else claims the file."""
    return text.has_line(r"(ATOM[ \t\d]|HETATM)[^,;\n]{20}") and not text.has_line(r"assi\w*\s*\(")


def parse_mmcif(text: Text) -> gemmi.Structure:
    """Read the first block of mmCIF text that has coordinates."""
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
        document = gemmi.cif.read_string(text.content)
        blocks = [block for block in document if block.find_values("_atom_site.Cartn_x")]
        for block in blocks[:1]:
            _complete_columns(block)
        structures = list(map(gemmi.make_structure_from_block, blocks[:1]))
    except (RuntimeError, ValueError) as error:
        place = re.sub(r"^(string|data):(\d+)\S*", r"line \2:", str(error))
        raise InputError(
            f"{text.source} is truncated or is not valid mmCIF ({place}). Copy it again, or"
            " correct it."
        ) from None
    if not blocks:
        raise InputError(
            f"{text.source} has no Cartesian coordinates. It may be truncated: copy it again."
        )
    if others := sum(len(block.find_values("_atom_site.Cartn_x")) for block in blocks[1:]):
        warn(f"{text.source}: only the first data block was read, and not {others:,} more atoms.")
    declarations.add_mmcif_references(structures[0], blocks[0])
    return structures[0]


def _complete_columns(block: gemmi.cif.Block) -> None:
    """gemmi finds no atoms unless some columns exist, which sparse files leave out."""
    loop = block.find_values("_atom_site.Cartn_x").get_loop()
    if loop is None:
        return
    present = {tag.lower() for tag in loop.tags}
    for name in ("id", "type_symbol", "label_alt_id", "label_asym_id", "label_seq_id"):
        if f"_atom_site.{name}" not in present:
            loop.add_columns([f"_atom_site.{name}"], "X" if name == "type_symbol" else ".")


def small_structure(small: SmallMolecule, source: str, choice: Choice) -> Structure:
    """Return a molecule that came with its bonds and without names, as one residue."""
    template = small.template
    if choice.model is not None and not 1 <= choice.model <= len(small.conformers):
        raise InputError(f"{source} has no conformer {choice.model}. Count from 1.")
    rows = [("A", "1", template.name, *atom) for atom in zip(template.atoms, template.elements)]
    molecule = molecule_from_rows(rows, (*choice.components, template))
    text = f"{source} has no 3-D coordinates, so RDKit made a conformer."
    return Structure(
        molecule,
        small.conformers if choice.model is None else small.conformers[[choice.model - 1]],
        source,
        notes=(Note("conformer_generated", text),) if small.is_generated else (),
        ligands=frozenset({("A", "1")}),
    )


def structure_from(parsed: gemmi.Structure, source: str, choice: Choice) -> Structure:
    """Return the chosen atoms, with a note on what was left out."""
    if not len(parsed) or not parsed[0].count_atom_sites():
        raise InputError(f"{source} has no atoms. It may be truncated: copy it again.")
    notes = []
    if declarations.is_assembly(parsed, source):
        text = f"The {len(parsed)} models of {source} are the copies in an assembly, so they were"
        notes.append(Note("assembly", f"{text} read as the chains of one model."))
        declarations.merge_copies(parsed)
    if choice.model is not None and not 1 <= choice.model <= len(parsed):
        raise InputError(
            f"{source} has {len(parsed)} model(s), so there is no model {choice.model}. Count"
            " from 1."
        )
    _limits.require_at_most(
        parsed[0].count_atom_sites(), _limits.POINTS, f"{source}: atoms", "Split the file."
    )
    parsed.setup_entities()
    skipped = Counter[Reason]()
    models = [model for model in parsed if model.count_atom_sites()]
    if choice.model is not None:
        every = sum(model.count_atom_sites() for model in models)
        models = [parsed[choice.model - 1]]
        skipped[_OTHER_MODELS] = every - models[0].count_atom_sites()
    residues = declarations.named_residues(models[0])
    rows, first = _atoms(residues, source, choice, skipped)
    coordinates = [first]
    for model in models[1:]:
        model_rows, xyz = _atoms(declarations.named_residues(model), source, choice, skipped)
        if model_rows != rows:
            placed = dict(zip(model_rows, xyz))
            if not placed.keys() >= set(rows):
                skipped[_SHORT_MODELS] += len(model_rows)
                continue
            skipped[_EXTRA_ATOMS] += len(model_rows) - len(rows)
            xyz = [placed[row] for row in rows]
        coordinates.append(xyz)
    molecule = molecule_from_rows(rows, choice.components)
    columns = np.array(coordinates)
    stack = columns[..., :3].copy()
    b_factors = np.nan_to_num(columns[0, :, 3])
    if not np.isfinite(stack).all():
        atom = molecule.labels[np.isfinite(stack).all((0, 2)).argmin()]
        raise InputError(
            f"{source}: atom {atom} has a coordinate that is NaN or missing. Correct or remove it."
        )
    if counts := listing((f"{count:,} {what}" for what, count in (+skipped).items()), 9):
        notes.append(Note("atoms_left_out", f"Left out of {source}: {counts}."))
    return Structure(
        molecule,
        stack,
        source,
        notes=(*notes, *_note_on_new_names(residues, source)),
        links=declarations.declared_links(parsed, molecule, residues),
        cis=declarations.declared_cis(parsed, residues),
        b_factors=b_factors,
        ends=tuple((one.chain, str(one.residue.seqid)) for one in residues if one.is_last),
        titles=declarations.chain_titles(parsed, residues),
        has_plddt=declarations.declares_plddt(parsed),
        skipped=+skipped,
        occupancies=np.nan_to_num(columns[0, :, 4], nan=1.0),
        sequences=declarations.full_sequences(parsed, residues),
        ligands=frozenset(
            (one.chain, str(one.residue.seqid))
            for one in residues
            if not declarations.is_polymer(one.residue)
        ),
        cell=tuple(parsed.cell.parameters) if parsed.cell.is_crystal() else (),
        space_group=parsed.spacegroup_hm,
    )


def _note_on_new_names(residues: Sequence[NamedResidue], source: str) -> list[Note]:
    renamed = (one for one in residues if one.chain not in (one.stated_chain, one.residue.segment))
    if not (names := list(dict.fromkeys(one.chain for one in renamed))):
        return []
    text = f"{source} has chains without names of their own. They were called {listing(names, 26)}."
    return [Note("chains_named", text)]


def _atoms(
    residues: Sequence[NamedResidue], source: str, choice: Choice, skipped: Counter[Reason]
) -> tuple[list[Row], list[list[float]]]:
    """Return the chosen atoms' names, and their x, y, z, B and occupancy.

    Count the others in `skipped`."""
    places = [(one.chain, str(one.residue.seqid)) for one in residues]
    if choice.selection:
        choice.selection.require_present(places, source)
    selected = [not choice.selection or choice.selection.holds(*place) for place in places]
    # A file that holds only a small molecule is about that molecule.
    has_polymer = any(declarations.is_polymer(one.residue) for one in compress(residues, selected))
    rows = []
    xyz = []
    before = None
    for (chain, _, residue, _), is_selected in zip(residues, selected):
        is_polymer = declarations.is_polymer(residue)
        if not is_selected:
            skipped[_NOT_SELECTED] += len(residue)
        elif not is_polymer and declarations.is_water(residue) and not choice.water:
            skipped[_WATERS] += len(residue)
        elif not (is_polymer or declarations.is_water(residue) or choice.ligands) and has_polymer:
            skipped[_LIGANDS] += len(residue)
        else:
            resnum = str(residue.seqid)
            is_rival = before == (chain, resnum)  # of another residue at the same place
            before = chain, resnum
            seen = set()
            for atom in residue:
                if atom.altloc != "\0" and (is_rival or atom.name in seen):
                    skipped[_ALTERNATIVES] += 1
                elif atom.name.startswith("Q") and is_polymer:
                    skipped[_PSEUDO_ATOMS] += 1
                else:
                    seen.add(atom.name)
                    rows.append((chain, resnum, residue.name, atom.name, atom.element.name))
                    xyz.append([*atom.pos.tolist(), atom.b_iso, atom.occ])
    if not rows:
        raise InputError(
            f"{source}: no atoms are selected, as there is only water. Use --water to keep it."
        )
    return rows, xyz


PDB = Format("PDB", "structure", _is_pdb, parse_pdb, (".pdb", ".ent"))
MMCIF = Format(
    "mmCIF",
    "structure",
    lambda text: text.has_line(r"_atom_site\."),
    parse_mmcif,
    (".cif", ".mmcif"),
)
