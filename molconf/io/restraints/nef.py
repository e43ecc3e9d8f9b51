"""The NMR Exchange Format, version 1.1."""

import uuid
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from math import isfinite

from molconf.chemistry.naming import is_pseudo_atom
from molconf.chemistry.sequence import Monomer, chains_of, monomer_named
from molconf.io.restraints import star_restraints
from molconf.io.restraints.star_restraints import Tags
from molconf.io.text.files import FilePath, Text, write_text
from molconf.io.text.star import Row, Star
from molconf.restraints.restraints import Restraints
from molconf.restraints.statements import Mention, Statements
from molconf.restraints.wildcards import Wildcards

_DISTANCES = Tags(
    loop="_nef_distance_restraint",
    id="restraint_id",
    combination="restraint_combination_id",
    lower="lower_limit",
    upper="upper_limit",
    target=("target_value",),
    uncertainty="target_value_uncertainty",
)
_DIHEDRALS = _DISTANCES._replace(loop="_nef_dihedral_restraint")
_ATOM = ("chain_code", "sequence_code", "residue_name", "atom_name")
_SIMULATED = "simulated_by_molconf"


def _mention(row: Row, end: int) -> Mention:
    chain, resnum, resname, name = (row[f"{tag}_{end}"] for tag in _ATOM)
    return Mention(chain, resnum, resname, name or "?", centroid=is_pseudo_atom(name))


def _monomer(row: Row) -> Monomer:
    monomer = monomer_named(row["chain_code"] or "A", row["sequence_code"], row["residue_name"])
    variant = tuple(filter(None, row["residue_variant"].upper().split(","))) or monomer.variant
    return replace(monomer, variant=variant, cis=row["cis_peptide"].lower() == "true")


def read_nef(text: Text) -> Statements:
    star, file = Star(text), Statements(text.source, "NEF", simulated=_SIMULATED in text.content)
    entries = [(_monomer(row), row["linking"].lower()) for row in star.rows("_nef_sequence")]
    bonded = [(_mention(row, 1), _mention(row, 2)) for row in star.rows("_nef_covalent_links")]
    links = [
        ((a.chain or "A", a.resnum, a.name), (b.chain or "A", b.resnum, b.name)) for a, b in bonded
    ]
    file.chains = star_restraints.linked_chains(entries, links, file)
    star_restraints.read_distances(star, _DISTANCES, _mention, file)
    star_restraints.read_dihedrals(star, _DIHEDRALS, _mention, file)
    star_restraints.count_unused(star, r"_\w+_restraint", (_DISTANCES, _DIHEDRALS), file)
    return file


def write_nef(path: FilePath, restraints: Restraints) -> None:
    import pynmrstar

    entry, names = pynmrstar.Entry.from_scratch("molconf"), Wildcards(restraints, "%")

    def add(
        category: str,
        name: str,
        tags: dict[str, str],
        *loops: tuple[str, Sequence[str], list[list[object]]],
    ) -> None:
        frame = pynmrstar.Saveframe.from_scratch(category + name, tag_prefix=category)
        frame.add_tags(
            list(
                map(
                    list,
                    ({"sf_category": category, "sf_framecode": category + name} | tags).items(),
                )
            )
        )
        for loop_name, columns, rows in loops:
            loop = pynmrstar.Loop.from_scratch(loop_name)
            loop.add_tag(list(columns))
            loop.data = [[_cell(value) for value in row] for row in rows]
            frame.add_loop(loop)
        entry.add_saveframe(frame)

    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S")
    header = {
        "format_name": "nmr_exchange_format",
        "format_version": "1.1",
        "program_name": "molconf",
    }
    header |= {
        "program_version": version("molconf"),
        "creation_date": now,
        "uuid": f"molconf-{now}-{uuid.uuid4().int % 10**10}",
    }
    add("nef_nmr_meta_data", "", header)

    chains = chains_of(restraints.molecule)
    resnames = {(m.chain, m.resnum): m.resname for m in chains.monomers}
    continued = [monomer.joined for monomer in chains.monomers[1:]] + [False]
    linking = {
        (False, False): "single",
        (False, True): "start",
        (True, True): "middle",
        (True, False): "end",
    }
    sequence: list[list[object]] = [
        [
            k,
            m.chain,
            m.resnum,
            m.resname,
            linking[m.joined, more],
            ",".join(m.variant),
            "true" if m.cis else "",
        ]
        for k, (m, more) in enumerate(zip(chains.monomers, continued), 1)
    ]
    links: list[list[object]] = [
        [cell for end in link for cell in (*end[:2], resnames[end[:2]], end[2])]
        for link in chains.links
    ]
    add(
        "nef_molecular_system",
        "",
        {},
        (
            "nef_sequence",
            ["index", *_ATOM[:3], "linking", "residue_variant", "cis_peptide"],
            sequence,
        ),
        ("nef_covalent_links", _atom_tags(2), links),
    )
    add("nef_chemical_shift_list", "_none", {})

    suffix = f"_{_SIMULATED}" if restraints.simulated else "_1"
    kind = {"potential_type": "square-well-parabolic"}
    values = ["weight", "target_value", "lower_limit", "upper_limit"]
    distances = [
        [k, *first[:4], *second[:4], weight, target, lower or "", upper]
        for k, ((lower, upper, weight, _, _, target), alternatives) in enumerate(
            zip(restraints.distances.tolist(), names.alternatives()), 1
        )
        for first, second in alternatives
    ]
    dihedrals = [
        [
            k,
            *(cell for atom in atoms for cell in names.mentions[atom][:4]),
            weight,
            (lower + upper) / 2,
            lower,
            upper,
        ]
        for k, (lower, upper, weight, _, _, atoms) in enumerate(restraints.dihedrals.tolist(), 1)
    ]
    for tags, ends, rows in ((_DISTANCES, 2, distances), (_DIHEDRALS, 4, dihedrals)):
        if rows:
            columns = ["index", "restraint_id", *_atom_tags(ends), *values]
            add(
                f"{tags.loop[1:]}_list",
                suffix,
                kind,
                (tags.loop, columns, [[k, *row] for k, row in enumerate(rows, 1)]),
            )
    write_text(path, entry.format(skip_empty_loops=True, show_comments=False))


def _atom_tags(ends: int) -> list[str]:
    return [f"{tag}_{end}" for end in range(1, ends + 1) for tag in _ATOM]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}" if isfinite(value) else "."
    return str(value) or "."
