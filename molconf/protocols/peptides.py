"""Which peptide bonds the restraints show to be cis."""

from dataclasses import replace

import numpy as np

from molconf.chemistry.molecule import Molecule, residues_of, standard_names
from molconf.experiment.restraints import Restraints, atom_pairs_of, limits_of, owners_of

_CIS_ALPHAS = 3.8  # HA to HA: 2.2 Å if cis, over 4.3 Å if trans
_CIS_BETAS = 4.6  # Å from an HB to the next HA; a trans bond keeps them farther apart
_FEWEST_NOES = 2


def with_cis_from_restraints(restraints: Restraints) -> Molecule:
    """Mark as cis each peptide whose ω is restrained near 0°, or whose NOEs say so."""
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
    return replace(molecule, cis=tuple(sorted({*cis, *_facing_alphas(restraints)})))


def _facing_alphas(restraints: Restraints) -> list[int]:
    """Return the N of each proline that has NOEs from the residue before to its HA, but not its HD.

    The NOE between the two HA often lies under the water, so those of the HB must do.
    """
    molecule = restraints.molecule
    stems = standard_names(molecule).astype("U2")
    pairs = np.sort(atom_pairs_of(restraints))
    before, after = molecule.residue_index[pairs].T
    owners = owners_of(restraints)
    follows = (after == before + 1) & (molecule.element[pairs] == "H").all(1)
    to_alpha = follows & np.isin(stems[pairs[:, 0]], ["HA", "HB"]) & (stems[pairs[:, 1]] == "HA")
    is_clear = (np.bincount(owners, ~to_alpha) == 0) & (limits_of(restraints)[1] <= _CIS_BETAS)
    counts = np.bincount(after[restraints.starts[:-1][is_clear]], minlength=len(molecule))
    counts[after[follows & (stems[pairs[:, 1]] == "HD")]] = 0
    residues = (residues_of(molecule)[k] for k in np.flatnonzero(counts >= _FEWEST_NOES))
    return [r.atoms["N"] for r in residues if r.template and r.template.letter == "P"]
