"""NMR-STAR 3, as the BMRB and the wwPDB distribute restraints."""

from dataclasses import replace

from molconf.chemistry.molecule import split_resnum
from molconf.chemistry.sequence import Monomer, monomer_named
from molconf.io.restraints import star_restraints
from molconf.io.restraints.star_restraints import Tags
from molconf.io.text.files import Text
from molconf.io.text.star import Row, Star, grouped
from molconf.restraints.statements import Mention, Statements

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

Entries = dict[tuple[str, str], tuple[Monomer, str]]  # by entity assembly and index


def read_nmrstar(text: Text) -> Statements:
    star, file = Star(text), Statements(text.source, "NMR-STAR")
    entries = _assembly_sequence(star) or _entity_sequence(star)

    def mention(row: Row, end: int) -> Mention:
        index = row[f"comp_index_id_{end}"] or row[f"seq_id_{end}"]
        known = entries.get((row[f"entity_assembly_id_{end}"] or "1", index))
        name = row[f"atom_id_{end}"] or row[f"auth_atom_id_{end}"] or "?"
        if known:
            return Mention(known[0].chain, known[0].resnum, row[f"comp_id_{end}"], name)
        resname = row[f"comp_id_{end}"] or row[f"auth_comp_id_{end}"]
        return Mention(
            row[f"auth_asym_id_{end}"], row[f"auth_seq_id_{end}"] or index or "?", resname, name
        )

    bonds = [row for row in star.rows("_bond") if row["type"].lower() != "hydrogen"]
    links = [
        ((a.chain, a.resnum, a.name), (b.chain, b.resnum, b.name))
        for a, b in ((mention(row, 1), mention(row, 2)) for row in bonds)
    ]
    file.chains = star_restraints.linked_chains(list(entries.values()), links, file)
    star_restraints.read_distances(star, _DISTANCES, mention, file)
    star_restraints.read_dihedrals(star, _DIHEDRALS, mention, file)
    star_restraints.count_unused(star, r"_\w+_constraint", (_DISTANCES, _DIHEDRALS), file)
    return file


def _numbers(rows: list[Row], index: str) -> list[str]:
    """The authors' residue numbers if they are complete and distinct, else the index."""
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
            (rows, index, name), chain = entities[entity], _chain_name(wanted, entries)
            for row, resnum in zip(rows, _numbers(rows, index)):
                entries[member, row[index]] = monomer_named(chain, resnum, row[name]), ""
    return entries
