"""Fill in missing atoms from their templates, with no regard to the surroundings."""

import numpy as np

from molconf.chemistry.hydrogens import parents_of, with_ideal_hydrogens
from molconf.chemistry.molecule import Molecule, Residue, heavy_atoms, residues_of
from molconf.edm.superposition import carry
from molconf.numerics.arrays import Flags, Floats


def with_template_atoms(molecule: Molecule, xyz: Floats, wanted: Flags) -> Floats:
    """Return `xyz` (atoms, 3) with the `wanted` atoms that were NaN in partly known residues.

    Each lies where its template has it, when that is laid on the nearest known atoms.
    """
    xyz = xyz.copy()
    wanted = wanted & np.isnan(xyz[:, 0]) & heavy_atoms(molecule)
    residues = residues_of(molecule)
    for place in np.unique(molecule.residue_index[wanted]):
        _fill(residues[place], xyz, wanted)
    return xyz


def _fill(residue: Residue, xyz: Floats, wanted: Flags) -> None:
    template = residue.template
    if template is None:
        return
    atoms = {
        name: atom
        for name, atom in residue.atoms.items()
        if name in template.index and template.elements[template.index[name]] != "H"
    }
    known = [name for name, atom in atoms.items() if np.isfinite(xyz[atom, 0])]
    for parent in known:  # it grows outward, bond by bond
        for name in template.neighbours[parent]:
            if name in atoms and name not in known and wanted[atoms[name]]:
                near = [parent]
                for step in near:
                    near += [n for n in template.neighbours[step] if n in known and n not in near]
                ideal = template.xyz[[template.index[one] for one in (name, *near[:3])]]
                xyz[atoms[name]] = carry(ideal[:1], ideal[1:], xyz[[atoms[n] for n in near[:3]]])[0]
                known.append(name)


def with_hydrogens(molecule: Molecule, xyz: Floats, kept: Flags) -> Floats:
    """Return `xyz` (atoms, 3) with all hydrogens but the `kept` ones at ideal positions.

    One whose place the known atoms do not fix lies beside its parent, for annealing to move.
    """
    ideal = np.where(kept[:, None], xyz, with_ideal_hydrogens(molecule, xyz))
    loose = np.flatnonzero(np.isnan(ideal[:, 0]) & ~heavy_atoms(molecule))
    ideal[loose] = ideal[parents_of(molecule)[loose]] + 0.3 * np.eye(3)[loose % 3]
    return ideal
