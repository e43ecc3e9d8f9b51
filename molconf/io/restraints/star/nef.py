"""The NMR Exchange Format, version 1.1."""

from dataclasses import replace
from pathlib import Path

from molconf.chemistry.naming import is_pseudo_atom
from molconf.chemistry.sequence import Chains, Monomer, monomer_named
from molconf.experiment.mention import Mention
from molconf.experiment.restraints import Restraints
from molconf.experiment.statements import Statements
from molconf.io.restraints.star import star_restraints
from molconf.io.restraints.star.nef_writing import SIMULATED, write_nef
from molconf.io.restraints.star.star_restraints import Tags
from molconf.io.text.files import FilePath, Text
from molconf.io.text.format import Format
from molconf.io.text.frames import ATOM_TAGS
from molconf.io.text.star import Row, Star, has_loop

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
_RDCS = _DISTANCES._replace(loop="_nef_rdc_restraint")


def _mention(row: Row, end: int) -> Mention:
    chain, resnum, resname, name = (row[f"{tag}_{end}"] for tag in ATOM_TAGS)
    return Mention(chain, resnum, resname, name or "?", centroid=is_pseudo_atom(name))


def _monomer(row: Row) -> Monomer:
    monomer = monomer_named(row["chain_code"] or "A", row["sequence_code"], row["residue_name"])
    variant = tuple(filter(None, row["residue_variant"].upper().split(","))) or monomer.variant
    return replace(monomer, variant=variant, cis=row["cis_peptide"].lower() == "true")


def _read(text: Text, _: Chains | None) -> Statements:
    star = Star(text)
    file = Statements(text.source, "NEF", simulated=SIMULATED in text.content)
    entries = [(_monomer(row), row["linking"].lower()) for row in star.rows("_nef_sequence")]
    bonded = [(_mention(row, 1), _mention(row, 2)) for row in star.rows("_nef_covalent_links")]
    links = [
        ((a.chain or "A", a.resnum, a.name), (b.chain or "A", b.resnum, b.name)) for a, b in bonded
    ]
    file.chains = star_restraints.linked_chains(entries, links, file)
    star_restraints.read_distances(star, _DISTANCES, _mention, file)
    star_restraints.read_dihedrals(star, _DIHEDRALS, _mention, file)
    star_restraints.read_rdcs(star, _RDCS, _mention, file)
    used = [tags.loop for tags in (_DISTANCES, _DIHEDRALS, _RDCS)]
    star_restraints.count_unused(star, r"_\w+_restraint", used, file)
    return file


def _write(path: FilePath, restraints: Restraints) -> list[Path]:
    write_nef(path, restraints)
    return []


FORMAT = Format(
    "NEF", "restraints", lambda text: has_loop(text, r"_nef_\w+"), _read, (".nef",), _write
)
