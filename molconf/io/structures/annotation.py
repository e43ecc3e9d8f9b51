"""What the next program needs beside the atoms: sequence, links, secondary structure, method."""

import gemmi
import numpy as np

from molconf.chemistry.links import LINK_ATOMS, with_links_from_shape
from molconf.chemistry.molecule import (
    Molecule,
    Residue,
    ids_of,
    links_of,
    metal_atoms,
    residues_of,
    split_resnum,
    standard_names,
)
from molconf.chemistry.secondary import secondary_structure, sheets_of
from molconf.chemistry.topology import topology_of
from molconf.chemistry.torsions import dihedral_angles
from molconf.numerics.arrays import Floats

_CIS = 30.0  # degrees of ω, as the wwPDB defines a cis peptide
_SCHEME = (
    "asym_id entity_id seq_id mon_id ndb_seq_num pdb_seq_num auth_seq_num pdb_mon_id auth_mon_id"
    " pdb_strand_id pdb_ins_code hetero"
)


def annotate(structure: gemmi.Structure, molecule: Molecule, models: Floats, method: str) -> None:
    """Add the header, entities, links, cis peptides and secondary structure to a structure."""
    xyz = models[0]
    structure.info["_entry.id"] = "XXXX"
    structure.info["_struct.title"] = "MODELS CALCULATED BY MOLCONF"
    structure.info["_struct_keywords.pdbx_keywords"] = "STRUCTURE FROM DISTANCES"
    structure.info["_exptl.method"] = method
    for chain in structure[0]:
        if len(polymer := chain.get_polymer()) and (entity := structure.get_entity_of(polymer)):
            entity.full_sequence = polymer.extract_sequence()
    structure.deduplicate_entities()
    _name_as_the_archive_does(structure)
    structure.assign_label_seq_id(force=True)
    molecule = with_links_from_shape(molecule, xyz) if molecule.links is None else molecule
    _add_links(structure, molecule)
    _add_cis_peptides(structure, molecule, models)
    _add_secondary_structure(structure, molecule, xyz)


def _address(residue: Residue, name: str = "") -> gemmi.AtomAddress:
    number, insertion = split_resnum(residue.resnum) or (0, "")
    return gemmi.AtomAddress(
        residue.chain, gemmi.SeqId(number, insertion or " "), residue.resname, name
    )


def _add_links(structure: gemmi.Structure, molecule: Molecule) -> None:
    residues = residues_of(molecule)
    place = molecule.residue_index
    names = standard_names(molecule)
    usual = np.array(
        [
            bool(known := gemmi.find_tabulated_residue(r.resname)) and known.is_standard()
            for r in residues
        ]
    )
    links = [
        (a, b)
        for a, b in np.sort(links_of(molecule)).tolist()
        if not (
            place[b] == place[a] + 1
            and (names[a], names[b]) in LINK_ATOMS.values()
            and usual[place[[a, b]]].all()
        )
    ]
    for k, ends in enumerate(links, 1):
        kind = (
            "metalc"
            if metal_atoms(molecule)[[*ends]].any()
            else "disulf"
            if {*names[[*ends]]} == {"SG"}
            else "covale"
        )
        bond = gemmi.Connection()
        bond.name = f"{kind}{k}"
        bond.asu = gemmi.Asu.Same
        bond.type = {
            "metalc": gemmi.ConnectionType.MetalC,
            "disulf": gemmi.ConnectionType.Disulf,
        }.get(kind, gemmi.ConnectionType.Covale)
        bond.partner1, bond.partner2 = (
            _address(residues[place[atom]], str(molecule.name[atom])) for atom in ends
        )
        structure.connections.append(bond)
    if not usual.all() and not ids_of(molecule):
        bonds = topology_of(molecule).bonds
        links += map(tuple, np.sort(bonds[~usual[place[bonds]].any(1)]).tolist())
    structure.assign_serial_numbers(numbered_ter=True)
    serials = [site.atom.serial for site in structure[0].all()]
    for a, b in dict.fromkeys(links):
        structure.add_conect(serials[a], serials[b], 1)


def _add_cis_peptides(structure: gemmi.Structure, molecule: Molecule, models: Floats) -> None:
    """Record the cis peptide bonds that each model has, with their angles."""
    residues = residues_of(molecule)
    ends = [
        (residues[molecule.residue_index[carbon]], residues[molecule.residue_index[nitrogen]])
        for link in links_of(molecule).tolist()
        for carbon, nitrogen in (link, link[::-1])
        if (standard_names(molecule)[[carbon, nitrogen]] == ["C", "N"]).all()
    ]
    ends = [(before, after) for before, after in ends if "CA" in before.atoms.keys() & after.atoms]
    if not ends:
        return
    torsions = np.array(
        [[a.atoms["CA"], a.atoms["C"], b.atoms["N"], b.atoms["CA"]] for a, b in ends]
    )
    records = []
    for number, xyz in enumerate(models, 1):
        for (before, after), omega in zip(ends, dihedral_angles(xyz, torsions).tolist()):
            if abs(omega) <= _CIS:
                record = gemmi.CisPep()
                record.partner_c = _address(before)
                record.partner_n = _address(after)
                record.model_num = number
                record.reported_angle = round(omega, 2)
                records.append(record)
    structure.cispeps = records  # reading this attribute gives a copy, so it cannot be appended to


def _add_secondary_structure(structure: gemmi.Structure, molecule: Molecule, xyz: Floats) -> None:
    residues = residues_of(molecule)
    pieces = secondary_structure(molecule, xyz)
    for first, last in (span for state, *span in pieces if state == "H"):
        helix = gemmi.Helix()
        helix.start = _address(residues[first])
        helix.end = _address(residues[last])
        helix.pdb_helix_class = gemmi.Helix.HelixClass.RAlpha
        helix.length = last - first + 1
        structure.helices.append(helix)
    spans = [(first, last) for state, first, last in pieces if state == "E"]
    for number, strands in enumerate(sheets_of(molecule, xyz, spans), 1):
        sheet = gemmi.Sheet(str(number))
        for k, sheet_strand in enumerate(strands, 1):
            strand = gemmi.Sheet.Strand()
            strand.name = str(k)
            strand.sense = sheet_strand.sense
            strand.start = _address(residues[sheet_strand.first])
            strand.end = _address(residues[sheet_strand.last])
            if sheet_strand.sense:
                before, here = ("O", "N") if sheet_strand.donates else ("N", "O")
                strand.hbond_atom1 = _address(residues[sheet_strand.bond[0]], before)
                strand.hbond_atom2 = _address(residues[sheet_strand.bond[1]], here)
            sheet.strands.append(strand)
        structure.sheets.append(sheet)


def add_sequence_scheme(block: gemmi.cif.Block, structure: gemmi.Structure) -> None:
    """DSSP finds no residue without this table, which gemmi does not write."""
    rows = [
        (
            r.subchain,
            entity.name,
            r.label_seq,
            r.name,
            r.label_seq,
            r.seqid.num,
            r.seqid.num,
            r.name,
            r.name,
            chain.name,
            r.seqid.icode.strip(),
            "n",
        )
        for chain in structure[0]
        if len(polymer := chain.get_polymer()) and (entity := structure.get_entity_of(polymer))
        for r in polymer
    ]
    if rows:
        loop = block.init_mmcif_loop("_pdbx_poly_seq_scheme.", _SCHEME.split())
        for row in rows:
            loop.add_row([gemmi.cif.quote(str(cell)) if cell != "" else "." for cell in row])


def _name_as_the_archive_does(structure: gemmi.Structure) -> None:
    """Entities by number, and polymers by their chain: OpenMM and DSSP rely on it."""
    names = {
        chain.get_polymer().subchain_id(): chain.name
        for chain in structure[0]
        if len(chain.get_polymer()) and chain.name.isalnum()
    }
    # gemmi writes these labels without quotes.
    labels = dict.fromkeys(residue.subchain for chain in structure[0] for residue in chain)
    names |= {label: f"x{k}" for k, label in enumerate(labels) if not label.isalnum()}
    for number, entity in enumerate(structure.entities, 1):
        entity.name = str(number)
        entity.subchains = [names.get(name, name) for name in entity.subchains]
    for residue in (residue for model in structure for chain in model for residue in chain):
        residue.subchain = names.get(residue.subchain, residue.subchain)
        residue.entity_id = ""
