"""What a structure's file declares beside its atoms: chains, bonds, an assembly and a method."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import gemmi
import numpy as np

from molconf.chemistry import naming
from molconf.chemistry.links import LINK_ATOMS
from molconf.chemistry.molecule import (
    Molecule,
    heavy_atoms,
    residues_of,
    standard_names,
)
from molconf.chemistry.sequence import AtomPlace, Place, follows, free_chain_names
from molconf.chemistry.templates import bundled_templates

_LONGEST_BOND = 3.0  # Å; a CONECT over more is stale, unless its atoms are made for linking
_LINKING_NAMES = ({"SG"}, {"C", "N"}, {"O3'", "P"})
_APART = 3.0  # Å between the centres of copies; the models of an ensemble lie on each other
_EXACT = 0.01  # Å by which copies may differ in shape, from rounding
_PREDICTORS = re.compile(r"alphafold|colabfold|esmfold|openfold|boltz|chai-1|plddt", re.I)


class NamedResidue(NamedTuple):
    """A residue with molconf's name for its chain, and the file's own.

    `is_last` says that the file ends a polymer after it.
    """

    chain: str
    stated_chain: str
    residue: gemmi.Residue
    is_last: bool


def is_water(residue: gemmi.Residue) -> bool:
    """Return whether a residue has any program's name for water."""
    return residue.is_water() or naming.is_water(residue.name)


def is_polymer(residue: gemmi.Residue) -> bool:
    """Return whether a residue belongs to a chain, and is no ligand or water."""
    if is_water(residue):
        return False
    if residue.entity_type == gemmi.EntityType.Polymer:
        return True
    # gemmi ends a polymer at names that it does not know, such as AMBER's HIE or CHARMM's HSD.
    return residue.het_flag != "H" and _has_polymer_template(residue)


def _has_polymer_template(residue: gemmi.Residue) -> bool:
    template = bundled_templates().get(naming.standard_residue(residue.name, bundled_templates()))
    return template is not None and template.kind != "other"


def named_residues(model: gemmi.Model) -> list[NamedResidue]:
    """Return every residue. Polymers that no name tells apart get free chain names."""
    segments = {residue.segment for chain in model for residue in chain}
    free = free_chain_names({chain.name for chain in model} | segments)
    pieces = list(_pieces(model))
    # XPLOR names subunits by segment alone.
    names = [chain or (piece[0].segment if len(segments) > 1 else "") for chain, piece in pieces]
    numbers = [{str(r.seqid) for r in piece if is_polymer(r)} for _, piece in pieces]
    is_chain = [sum(map(_has_polymer_template, piece)) > 1 for _, piece in pieces]
    unnamed = [
        chain_numbers
        for name, chain_numbers, wanted in zip(names, numbers, is_chain)
        if wanted and not name
    ]
    # AMBER numbers all chains in one run, and only TER parts them.
    only_ended = len(unnamed) > 1 and sum(map(len, unnamed)) == len(set().union(*unnamed))
    used: dict[str, set[str]] = defaultdict(set)
    found = []
    for (stated, residues), name, polymer, wanted in zip(pieces, names, numbers, is_chain):
        segment = residues[0].segment
        if polymer & used[name]:
            name = segment if segment and not used[segment] else next(free)
        elif wanted and only_ended and not name:
            name = next(free)
        used[name] |= polymer
        found += [NamedResidue(name, stated, one, False) for one in residues[:-1]]
        found.append(NamedResidue(name, stated, residues[-1], is_polymer(residues[-1])))
    return found


def _pieces(model: gemmi.Model) -> Iterator[tuple[str, list[gemmi.Residue]]]:
    """Yield the residues between TER records, by segment. An OXT ends an unnamed chain too."""
    pieces: list[tuple[str, list[gemmi.Residue]]] = []
    for chain in model:
        residues = list(chain)
        for segment in dict.fromkeys(residue.segment for residue in residues):
            segment_residues = [residue for residue in residues if residue.segment == segment]
            ends = [
                k
                for k, residue in enumerate(segment_residues[:-1], 1)
                if not chain.name and residue.find_atom("OXT", "*")
            ]
            for start, end in pairwise([0, *ends, len(segment_residues)]):
                if (
                    pieces
                    and pieces[-1][0] == chain.name
                    and _continues(pieces[-1][1], segment_residues[start])
                ):
                    pieces[-1][1].extend(segment_residues[start:end])
                else:
                    pieces.append((chain.name, segment_residues[start:end]))
    return iter(pieces)


def _continues(before: Sequence[gemmi.Residue], residue: gemmi.Residue) -> bool:
    """Return whether a chain goes on across a TER.

    Some programs write one before and after each modified residue.
    """
    last = before[-1]
    same_run = last.segment == residue.segment and follows(str(last.seqid), str(residue.seqid))
    if not same_run or last.seqid == residue.seqid or last.find_atom("OXT", "*"):
        return False
    linkable = bool(last.find_atom("C", "*") and residue.find_atom("N", "*"))
    has_backbone = linkable and all(one.find_atom("CA", "*") for one in (last, residue))
    return has_backbone and "H" in (last.het_flag, residue.het_flag)


def add_conect_bonds(structure: gemmi.Structure) -> None:
    """Add the CONECT records between residues to a PDB structure's connections."""
    if not (len(structure) and (conect := structure.conect_map)):
        return
    sites = defaultdict(list)
    for site in structure[0].all():
        sites[site.atom.serial].append(site)
    for first, second in ((a, b) for a, others in conect.items() for b in others):
        if len(sites[first]) == len(sites[second]) == 1 and _may_bond(
            *sites[first], *sites[second]
        ):
            bond = gemmi.Connection()
            bond.type = gemmi.ConnectionType.Covale
            bond.partner1, bond.partner2 = (
                gemmi.make_address(site.chain, site.residue, site.atom)
                for site in (*sites[first], *sites[second])
            )
            structure.connections.append(bond)


def _may_bond(first: gemmi.CRA, second: gemmi.CRA) -> bool:
    if (first.chain.name, first.residue.seqid) == (second.chain.name, second.residue.seqid):
        return False
    made_for_linking = {first.atom.name, second.atom.name} in _LINKING_NAMES
    return made_for_linking or first.atom.pos.dist(second.atom.pos) < _LONGEST_BOND


def declared_links(
    parsed: gemmi.Structure, molecule: Molecule, residues: Sequence[NamedResidue]
) -> tuple[tuple[AtomPlace, AtomPlace], ...]:
    """Return the bonds of LINK, SSBOND, CONECT and struct_conn, among the molecule's atoms.

    Residues that follow each other in mmCIF's own sequence are bonded whatever their numbers.
    """
    links = _across_number_jumps(molecule, residues)
    if not len(parsed.connections):
        return tuple(links)
    heavy = np.flatnonzero(heavy_atoms(molecule) & (molecule.resname != "HOH"))
    chain, resnum, name, standard = (
        column[heavy].tolist()
        for column in (molecule.chain, molecule.resnum, molecule.name, standard_names(molecule))
    )
    atoms = dict(zip(zip(chain, resnum, name), zip(chain, resnum, standard)))
    places = _places(residues)
    for bond in parsed.connections:
        if bond.type != gemmi.ConnectionType.Hydrog and bond.asu != gemmi.Asu.Different:
            first, second = (
                atoms.get((*_place_of(partner, places), partner.atom_name or "SG"))
                for partner in (bond.partner1, bond.partner2)
            )
            if first and second and first != second and (second, first) not in links:
                links.append((first, second))
    return tuple(dict.fromkeys(links))


def _across_number_jumps(
    molecule: Molecule, residues: Sequence[NamedResidue]
) -> list[tuple[AtomPlace, AtomPlace]]:
    kinds = {(one.chain, one.resnum): one.kind for one in residues_of(molecule)}
    links = []
    for before, after in pairwise(residues):
        if before.chain == after.chain and before.residue.label_seq is not None:
            here, there = ((one.chain, str(one.residue.seqid)) for one in (before, after))
            is_next = after.residue.label_seq == before.residue.label_seq + 1
            if is_next and not follows(here[1], there[1]) and kinds.get(here) in LINK_ATOMS:
                tail, head = LINK_ATOMS[kinds[here]]
                links.append(((*here, tail), (*there, head)))
    return links


def declared_cis(parsed: gemmi.Structure, residues: Sequence[NamedResidue]) -> tuple[Place, ...]:
    """Return the residues that follow a cis peptide bond in the first model."""
    places = _places(residues)
    return tuple(_place_of(one.partner_n, places) for one in parsed.cispeps if one.model_num <= 1)


def _places(residues: Sequence[NamedResidue]) -> dict[Place, Place]:
    """Return molconf's chain and number by the file's. Of two that are alike, the first wins."""
    numbered = ((one, str(one.residue.seqid)) for one in reversed(residues))
    return {(one.stated_chain, resnum): (one.chain, resnum) for one, resnum in numbered}


def _place_of(address: gemmi.AtomAddress, places: Mapping[Place, Place]) -> Place:
    stated = address.chain_name, str(address.res_id.seqid)
    return places.get(stated, stated)


def add_pdb_references(structure: gemmi.Structure, content: str) -> None:
    """Keep the accessions of a PDB file's DBREF records, which gemmi does not hand on."""
    for line in re.findall(r"^DBREF .{30,}", content, re.M):
        _add_title(structure, line[12].strip(), line[33:54].split())


def add_mmcif_references(structure: gemmi.Structure, block: gemmi.cif.Block) -> None:
    """Keep an mmCIF file's accessions and its measures of confidence, as gemmi does not."""
    codes = {row.str(0): row.str(1) for row in block.find("_struct_ref.", ["id", "db_code"])}
    for row in block.find("_struct_ref_seq.", ["ref_id", "pdbx_strand_id", "pdbx_db_accession"]):
        _add_title(structure, row.str(1), [row.str(2), codes.get(row.str(0), "")])
    if metrics := list(block.find_values("_ma_qa_metric.type")):
        structure.info["metrics"] = " ".join(metrics)


def _add_title(structure: gemmi.Structure, chain: str, names: Sequence[str]) -> None:
    key = f"title of {chain}"
    earlier = [structure.info[key]] if key in structure.info else []
    structure.info[key] = "|".join([*earlier, *names])


def chain_titles(parsed: gemmi.Structure, residues: Sequence[NamedResidue]) -> dict[str, str]:
    """Return for each chain the accessions of its protein, parted by |."""
    info = dict(parsed.info.items())
    return {
        one.chain: title for one in residues if (title := info.get(f"title of {one.stated_chain}"))
    }


def full_sequences(
    parsed: gemmi.Structure, residues: Sequence[NamedResidue]
) -> dict[str, tuple[str, ...]]:
    """Return the residue names of each chain whose sequence the file states."""
    stated = {
        subchain: tuple(map(gemmi.Entity.first_mon, entity.full_sequence))
        for entity in parsed.entities
        if entity.full_sequence
        for subchain in entity.subchains
    }
    return {
        one.chain: stated[one.residue.subchain]
        for one in residues
        if one.residue.subchain in stated and one.chain == one.stated_chain
    }


def is_assembly(parsed: gemmi.Structure, source: str) -> bool:
    """Return whether the models are the copies in a biological assembly, as in a .pdb1 file."""
    by_name = re.search(r"\.pdb\d+(\.gz|\.bz2)?$", source, re.I) is not None
    by_remark = any(re.search(r"BIOMT1\s+2\s", remark) for remark in parsed.raw_remarks)
    if len(parsed) < 2 or not (by_name or by_remark):
        return False
    first, *others = (np.array([site.atom.pos.tolist() for site in m.all()]) for m in parsed)

    def radii(xyz: np.ndarray) -> np.ndarray:
        return np.linalg.norm(xyz - xyz.mean(0), axis=1)

    def is_copy(xyz: np.ndarray) -> bool:
        return xyz.shape == first.shape and np.abs(radii(xyz) - radii(first)).max() < _EXACT

    apart = all(len(xyz) and np.linalg.norm(xyz.mean(0) - first.mean(0)) > _APART for xyz in others)
    return apart and (by_name or all(map(is_copy, others)))


def merge_copies(parsed: gemmi.Structure) -> None:
    """Move the chains of all models into the first, under free names and with their bonds."""
    free = free_chain_names({chain.name for chain in parsed[0]})
    bonds = [
        (one.type, _renamed(one.partner1, {}), _renamed(one.partner2, {}))
        for one in parsed.connections
        if one.asu != gemmi.Asu.Different
    ]
    while len(parsed) > 1:
        names = {name: next(free) for name in dict.fromkeys(chain.name for chain in parsed[1])}
        for chain in parsed[1]:
            chain.name = names[chain.name]
            parsed[0].add_chain(chain)
        for kind, first, second in bonds:
            bond = gemmi.Connection()
            bond.type = kind
            bond.partner1 = _renamed(first, names)
            bond.partner2 = _renamed(second, names)
            parsed.connections.append(bond)
        del parsed[1]


def _renamed(address: gemmi.AtomAddress, names: Mapping[str, str]) -> gemmi.AtomAddress:
    chain = names.get(address.chain_name, address.chain_name)
    return gemmi.AtomAddress(chain, address.res_id.seqid, address.res_id.name, address.atom_name)


def declares_plddt(parsed: gemmi.Structure) -> bool | None:
    """Return whether the header says that the B column holds pLDDT; None if it does not say."""
    info = dict(parsed.info.items())
    method = info.get("_exptl.method", "").upper()
    if re.search("X-RAY|NEUTRON|ELECTRON|NMR", method):
        return False
    header = [parsed.name, *info.values(), *parsed.raw_remarks]
    header += [program.name for program in parsed.meta.software]
    if any(_PREDICTORS.search(line) for line in header):
        return True
    return False if re.search("MOLCONF|CYANA|XPLOR|CNS", " ".join(header).upper()) else None
