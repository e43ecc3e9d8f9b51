"""Which peptide bonds the restraints show to be cis."""

from dataclasses import replace

import numpy as np

from molconf.chemistry.molecule import Molecule, residues_of, standard_names
from molconf.experiment.restraints import Restraints, atom_pairs_of, limits_of

_CIS_ALPHAS = 3.8  # HA to HA: 2.2 Å if cis, over 4.3 Å if trans


def with_cis_from_restraints(restraints: Restraints) -> Molecule:
    """Mark as cis each peptide whose ω is restrained near 0°, or whose two HA are held close."""
    molecule = restraints.molecule
    rows = restraints.dihedrals
    names = standard_names(molecule)
    cis = set(molecule.cis)
    flat = (np.cos(np.radians(rows["lower"] + rows["upper"]) / 2) > 0.5) & (
        rows["upper"] - rows["lower"] < 180
    )
    for atoms in rows["atoms"][flat]:
        if names[atoms].tolist() in (["CA", "C", "N", "CA"], ["CA", "N", "C", "CA"]):
            cis.add(int(atoms[names[atoms] == "N"][0]))
    sizes = np.diff(restraints.starts)
    tight = (limits_of(restraints)[1] < _CIS_ALPHAS) & (sizes <= 2)
    close = atom_pairs_of(restraints)[np.repeat(tight, sizes)]
    for before, after in np.sort(
        molecule.residue_index[close[np.char.startswith(names[close], "HA").all(1)]]
    ):
        residue = residues_of(molecule)[after]
        if after == before + 1 and residue.template and residue.template.letter == "P":
            cis.add(residue.atoms["N"])
    return replace(molecule, cis=tuple(sorted(cis)))
