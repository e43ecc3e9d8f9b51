"""Write the bundled 1LCD_simulated.nef: NOEs and φ/ψ ranges simulated from chain A of 1LCD."""

from itertools import combinations

import numpy as np

import molconf
import molconf_datasets
from molconf.chemistry.building import build_molecule
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.sequence import chains_of
from molconf.chemistry.structure import Structure
from molconf.chemistry.torsions import dihedral_angles, named_torsion
from molconf.edm.superposition import carry
from molconf.experiment.matching.matching import match
from molconf.experiment.statements import Dihedral, Distance, Mention, Statements
from molconf.io.inputs import Input, choice_of
from molconf.numerics.arrays import Floats

CLASSES = (2.8, 3.5, 5.0)  # upper limits of strong, medium and weak NOEs, in Å
SEEN = 0.7
HALF_RANGE = 25.0


def proton_groups(known: Structure) -> dict[Mention, Floats]:
    """Where each amide or carbon-bound group of hydrogens lies. The entry has only the former."""
    xyz, groups = known.coordinates[0], {}
    for residue in residues_of(known.molecule):
        template = residue.template
        for parent, hydrogens in template.hydrogens.items():
            name = hydrogens[0] if len(hydrogens) == 1 else hydrogens[0][:-1] + "%"
            mention = Mention(residue.chain, residue.resnum, residue.resname, name)
            if name == "H" and name in residue.atoms:
                groups[mention] = xyz[[residue.atoms[name]]]
            elif parent.startswith("C"):
                heavy = [
                    atom for atom in residue.atoms if atom[0] != "H" and atom in template.index
                ]
                ideal = template.xyz[[template.index[atom] for atom in heavy]]
                near = np.argsort(np.linalg.norm(ideal - ideal[heavy.index(parent)], axis=1))[:3]
                placed = xyz[[residue.atoms[heavy[k]] for k in near]]
                protons = template.xyz[[template.index[atom] for atom in hydrogens]]
                groups[mention] = carry(protons, ideal[near], placed)
    return groups


def noes(known: Structure, rng: np.random.Generator) -> list[Distance]:
    found = []
    for (first, these), (second, those) in combinations(proton_groups(known).items(), 2):
        length = (np.linalg.norm(these[:, None] - those, axis=2) ** -6).sum() ** (-1 / 6)
        upper = next((limit for limit in CLASSES if length < limit - 0.3), None)
        if upper and first.resnum != second.resnum and rng.random() < SEEN:
            found.append(Distance([((first,), (second,))], 0, 1.8, upper))
    return found


def backbone_ranges(molecule: Molecule, xyz: Floats) -> list[Dihedral]:
    found = []
    for place, residue in enumerate(residues_of(molecule)):
        for angle in ("PHI", "PSI"):
            if atoms := named_torsion(molecule, place, angle):
                middle = round(float(dihedral_angles(xyz, np.array([atoms]))[0]))
                where = ((Mention(residue.chain, residue.resnum),),)
                found.append(Dihedral(where, 0, middle - HALF_RANGE, middle + HALF_RANGE, 1, angle))
    return found


def main() -> None:
    known = Input("1LCD").structure(choice_of(model=1, chains="A"))
    distances = noes(known, np.random.default_rng(0))
    dihedrals = backbone_ranges(known.molecule, known.coordinates[0])
    file = Statements("1LCD", "NEF", distances, dihedrals, simulated=True)
    restraints = match([file], build_molecule(chains_of(known.molecule), {}, ()))
    print(restraints, *restraints.notes)
    molconf.write_restraints(molconf_datasets.path("1LCD_simulated.nef"), restraints)


if __name__ == "__main__":
    main()
