"""Write the bundled parts of 1LCD, and contacts between them, simulated from its model 1."""

import gzip

import gemmi
import numpy as np
from scipy.spatial.transform import Rotation

import molconf_datasets

CONTACTS = 8
REACH = 4.5  # Å between the two carbons of a contact
LIMIT = 6.0  # Å


def entry() -> gemmi.Structure:
    structure = gemmi.read_structure(str(molconf_datasets.path("1LCD")))
    structure.remove_ligands_and_waters()
    structure.remove_hydrogens()
    return structure


def write(name: str, text: str) -> None:
    molconf_datasets.path(name).write_bytes(gzip.compress(text.encode(), mtime=0))


def part(model: int, chains: str, rng: np.random.Generator) -> str:
    structure = gemmi.Structure()
    structure.add_model(gemmi.Model(1))
    for chain in chains:
        structure[0].add_chain(entry()[model][chain])
    turn = gemmi.Mat33(Rotation.random(random_state=rng).as_matrix().tolist())
    structure[0].transform_pos_and_adp(gemmi.Transform(turn, gemmi.Vec3(*rng.normal(0, 20, 3))))
    structure.setup_entities()
    return structure.make_pdb_string(gemmi.PdbWriteOptions(minimal=True, cryst1_record=False))


def contacts(rng: np.random.Generator) -> str:
    structure = entry()
    carbons = [site for site in structure[0].all() if site.atom.element.name == "C"]
    rows = {
        (a.residue.seqid.num, b.chain.name, b.residue.seqid.num): (
            f"A,{a.residue.seqid},{a.atom.name},{b.chain.name},{b.residue.seqid},{b.atom.name},{LIMIT}"
        )
        for a in carbons
        for b in carbons
        if a.chain.name == "A" != b.chain.name and a.atom.pos.dist(b.atom.pos) < REACH
    }
    chosen = sorted(rng.choice(len(rows), CONTACTS, replace=False))
    lines = [list(rows.values())[k] for k in chosen]
    return "\n".join(["chain1,resnum1,atom1,chain2,resnum2,atom2,upper", *lines, ""])


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    write("1LCD_protein.pdb", part(1, "A", generator))
    write("1LCD_dna.pdb", part(2, "BC", generator))
    write("1LCD_contacts.csv", contacts(generator))
