"""NMR-STAR 3, as the BMRB and the wwPDB distribute restraints."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import partial

from molconf._codes import Note, Reason
from molconf.chemistry.molecule import split_resnum
from molconf.chemistry.sequence import AtomPlace, Chains, Monomer, monomer_named
from molconf.chemistry.templates import bundled_templates
from molconf.experiment.kinds.j_couplings import JCoupling
from molconf.experiment.mention import Mention
from molconf.experiment.statements import Statements
from molconf.io.restraints.star import star_restraints
from molconf.io.restraints.star.star_restraints import Tags
from molconf.io.structures.components import defined_in
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.star import Row, Star, grouped, has_loop

_DISTANCES = Tags(
    loop="_gen_dist_constraint",
    id="id",
    combination="combination_id",
    lower="distance_lower_bound_val",
    upper="distance_upper_bound_val",
    target=("target_val", "distance_val"),
    uncertainty="target_val_uncertainty",
)
_DIHEDRALS = _DISTANCES._replace(
    loop="_torsion_angle_constraint",
    lower="angle_lower_bound_val",
    upper="angle_upper_bound_val",
    target=("angle_target_val",),
    uncertainty="angle_target_val_err",
)

_RDCS = _DISTANCES._replace(
    loop="_rdc_constraint",
    lower="rdc_lower_bound",
    upper="rdc_upper_bound",
    target=("rdc_val",),
    uncertainty="rdc_val_err",
)
_MEASURED_RDCS = _RDCS._replace(
    loop="_rdc", lower="val_min", upper="val_max", target=("val",), uncertainty="val_err"
)
_OTHER_SUGAR = {name: f"D{name}" for name in "ACGU"} | {f"D{name}": name for name in "ACGU"}
_FLOATING = re.compile(r"[HC][A-Z]\d?[XY]%?", re.I)

Entries = dict[tuple[str, str], tuple[Monomer, str]]  # by entity assembly and index


def entries_of(star: Star) -> Entries:
    """Return the residues of the assembly, or else of its entities."""
    return _assembly_sequence(star) or _entity_sequence(star)


def mention_in(entries: Entries, row: Row, end: int | None = None) -> Mention:
    """Return the atom that a row names, under tags that end in `end`."""

    def cell(*tags: str) -> str:
        return next(filter(None, (row[tag if end is None else f"{tag}_{end}"] for tag in tags)), "")

    index = cell("comp_index_id", "seq_id")
    authors = cell("auth_atom_name", "auth_atom_id")
    # Converted from NEF, an x or y keeps its name here, and Atom_ID is either of the pair.
    name = authors if _FLOATING.fullmatch(authors) else cell("atom_id") or authors or "?"
    if known := entries.get((cell("entity_assembly_id") or "1", index)):
        return Mention(known[0].chain, known[0].resnum, cell("comp_id"), name)
    return Mention(
        cell("auth_asym_id"),
        cell("auth_seq_id") or index or "?",
        cell("comp_id", "auth_comp_id"),
        name,
    )


def _read(text: Text, _: Chains | None) -> Statements:
    star = Star(text)
    file = Statements(text.source, "NMR-STAR")
    entries = _with_own_sugars(_with_atom_names(entries_of(star), star, file), star, file)
    mention = partial(mention_in, entries)
    file.chains = star_restraints.linked_chains(list(entries.values()), _links(star, entries), file)
    file.components = defined_in(
        star.rows("_chem_comp_atom"), star.rows("_chem_comp_bond"), file.chains
    )
    star_restraints.read_distances(star, _DISTANCES, mention, file)
    _read_trees(star, entries, file)
    star_restraints.read_dihedrals(star, _DIHEDRALS, mention, file)
    star_restraints.read_rdcs(
        star, _RDCS if star.categories(_RDCS.loop) else _MEASURED_RDCS, mention, file
    )
    for row in star.rows("_j_three_bond_constraint"):
        atoms = tuple((mention(row, end),) for end in (1, 2, 3, 4))
        value = row.number("coupling_constant_val")
        file.measurements.append(
            JCoupling(atoms, row.line, value, row.number("coupling_constant_err"))
        )
    used = [
        _DISTANCES.loop,
        _DIHEDRALS.loop,
        _RDCS.loop,
        "_dist_constraint",
        "_j_three_bond_constraint",
    ]
    star_restraints.count_unused(star, r"_\w+_constraint", used, file)
    errors = star.categories(r"_\w+_constraint_(conv|parse)_err")
    if lost := sum(len(star.rows(name)) for name in errors):
        file.skipped[
            Reason(
                "incomplete",
                "restraints that the archive failed to convert; try the entry's .mr file",
            )
        ] = lost
    return file


def _links(star: Star, entries: Entries) -> list[tuple[AtomPlace, AtomPlace]]:
    """Return the bonds of the assembly, and those of each entity in each of its copies."""
    rows = star.rows("_bond")
    members = [(row["id"], row["entity_id"]) for row in star.rows("_entity_assembly")] or [
        ("1", "1")
    ]
    for row in star.rows("_entity_bond"):
        for member in (member for member, entity in members if entity == (row["entity_id"] or "1")):
            rows.append(Row(row, entity_assembly_id_1=member, entity_assembly_id_2=member))
    ends = (
        (mention_in(entries, row, 1), mention_in(entries, row, 2))
        for row in rows
        if row["type"].lower() != "hydrogen"
    )
    return [((a.chain, a.resnum, a.name), (b.chain, b.resnum, b.name)) for a, b in ends]


def _read_trees(star: Star, entries: Entries, file: Statements) -> None:
    """The older layout, with the atoms in one loop and the limits in another."""
    for members, values in zip(
        star.loops("_dist_constraint"), star.loops("_dist_constraint_value")
    ):
        limits = {rows[0]["constraint_id"]: rows for rows in grouped(values, "constraint_id")}
        for rows in grouped(members, "tree_node_member_constraint_id"):
            nodes = [
                [
                    tuple(mention_in(entries, row) for row in side)
                    for side in grouped(node, "constraint_tree_node_member_id")
                ]
                for node in grouped(rows, "tree_node_member_node_id")
            ]
            pairs = [(sides[0], sides[1]) for sides in nodes if len(sides) == 2]
            limit_rows = limits.get(rows[0]["tree_node_member_constraint_id"], []) if pairs else []
            star_restraints.add_distance(
                file, pairs, limit_rows, _DISTANCES._replace(id="constraint_id")
            )


def _with_atom_names(entries: Entries, star: Star, file: Statements) -> Entries:
    """Take the names of unusual residues and of their atoms from the coordinates' loop."""
    unusual = {
        key for key, (monomer, _) in entries.items() if monomer.resname not in bundled_templates()
    }
    sites: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in star.rows("_atom_site") if unusual else ():
        sites[row["label_entity_assembly_id"], row["label_comp_index_id"]].append(row)
    for key in unusual:
        monomer, linking = entries[key]
        rows = sites[key]
        atoms = tuple(dict.fromkeys(row["label_atom_id"] or row["pdb_atom_name"] for row in rows))
        resname = monomer.resname or next(
            (row["label_comp_id"] or row["pdb_residue_name"] for row in rows), ""
        )
        if not resname:
            file.notes.append(
                Note(
                    "residue_unnamed",
                    f"{file.source} gives no name for residue {monomer.chain} {monomer.resnum}, so"
                    " it is called UNK. Give a structure or a .seq file as --sequence to name it.",
                )
            )
        entries[key] = replace(monomer, resname=resname or "UNK", atoms=atoms), linking
    return entries


def _with_own_sugars(entries: Entries, star: Star, file: Statements) -> Entries:
    """The archive lists a hybrid chain as all DNA or all RNA, but names its coordinates rightly."""
    nucleotides = {key for key, (monomer, _) in entries.items() if monomer.resname in _OTHER_SUGAR}
    authors = {
        key: row["pdb_residue_name"] or row["auth_comp_id"]
        for row in (star.rows("_atom_site") if nucleotides else ())
        if (key := (row["label_entity_assembly_id"], row["label_comp_index_id"])) in nucleotides
    }
    # Old files call every nucleotide by one letter, so some of a chain's names must agree.
    believed = {key[0] for key, name in authors.items() if name == entries[key][0].resname}
    for key, name in authors.items():
        monomer, linking = entries[key]
        if key[0] in believed and name == _OTHER_SUGAR[monomer.resname]:
            entries[key] = replace(monomer, resname=name), linking
            file.notes.append(
                Note(
                    "residue_renamed",
                    f"{file.source} lists residue {monomer.chain} {monomer.resnum} as"
                    f" {monomer.resname}. Its coordinates call it {name}, which was used.",
                )
            )
    return entries


def _numbers(rows: list[Row], index: str) -> list[str]:
    """Return the authors' residue numbers if they are complete and distinct, else the index."""
    authors = [row["auth_seq_id"] for row in rows]
    usable = all(map(split_resnum, authors)) and len(set(authors)) == len(rows)
    return authors if usable else [row[index] for row in rows]


def _chain_name(wanted: str, entries: Entries) -> str:
    taken = {monomer.chain for monomer, _ in entries.values()}
    return next(
        name
        for name in (wanted, *map(chr, range(65, 65 + len(taken) + 1)))
        if name and name not in taken
    )


def _assembly_sequence(star: Star) -> Entries:
    entries: Entries = {}
    for rows in grouped(star.rows("_chem_comp_assembly"), "entity_assembly_id"):
        chain = _chain_name(rows[0]["auth_asym_id"], entries)
        for row, resnum in zip(rows, _numbers(rows, "comp_index_id")):
            variant = tuple(filter(None, row["auth_variant_id"].split(",")))
            cis = row["cis_residue"].lower() in ("yes", "true")
            monomer = replace(
                monomer_named(chain, resnum, row["comp_id"]), variant=variant, cis=cis
            )
            entries[row["entity_assembly_id"], row["comp_index_id"]] = (
                monomer,
                row["sequence_linking"].lower(),
            )
    return entries


def _entity_sequence(star: Star) -> Entries:
    entries: Entries = {}
    layouts = (("_entity_poly_seq", "num", "mon_id"), ("_entity_comp_index", "id", "comp_id"))
    entities = {
        loop[0]["entity_id"] or str(k): (loop, index, name)
        for category, index, name in layouts
        for k, loop in enumerate(star.loops(category), 1)
        if loop
    }
    members = [
        (row["id"], row["entity_id"], row["pdb_chain_id"] or row["asym_id"])
        for row in star.rows("_entity_assembly")
    ]
    for member, entity, wanted in members or [(entity, entity, "") for entity in entities]:
        if entity in entities:
            rows, index, name = entities[entity]
            chain = _chain_name(wanted, entries)
            for row, resnum in zip(rows, _numbers(rows, index)):
                entries[member, row[index]] = monomer_named(chain, resnum, row[name]), ""
    return entries


def _recognises(text: Text) -> bool:
    return text.has_line(r"_\w+\.Sf_category\s") or has_loop(
        text, r"_\w+_constraint|_atom_chem_shift|_entity_comp_index|_chem_comp_assembly"
    )


FORMAT = Format("NMR-STAR", "restraints", _recognises, _read, (".str",))
