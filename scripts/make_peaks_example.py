"""Write the bundled 1LCD_peaks.nef: made-up shifts, and NOESY peaks simulated from a model."""

from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy.spatial.distance import cdist

import molconf
import molconf_datasets
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.secondary import secondary_structure
from molconf.experiment.experiment import experiment_of
from molconf.experiment.matching.shifts import resonance_named
from molconf.experiment.restraints import with_distances
from molconf.experiment.spectra import Axis, Peak, PeakList, Shift, ShiftList
from molconf.io.restraints.star.nef_writing import SIMULATED
from molconf.noesy.resonances import resonances_of, shift_table
from molconf.noesy.shifts import COIL
from molconf.numerics.arrays import Floats

# Means and spreads in ppm, of a proton and of the atom that it is bonded to.
AMIDE, AROMATIC = ((8.2, 0.55), (119, 4.5)), ((7.0, 0.35), (126, 7))
METHYL, METHYLENE, METHINE = (
    ((0.95, 0.3), (20, 3.5)),
    ((2.2, 0.55), (31, 6)),
    ((1.9, 0.35), (30, 4)),
)
VISIBLE, SEEN, FALSE = 4.8, 0.85, 0.05  # Å; the share of peaks picked; the share that is noise


def made_up_shifts(molecule: Molecule, xyz: Floats, rng: np.random.Generator) -> Floats:
    values = np.full(len(molecule), np.nan)
    helical = {
        k
        for kind, a, b in secondary_structure(molecule, xyz)
        if kind == "H"
        for k in range(a, b + 1)
    }
    for place, residue in enumerate(residues_of(molecule)):
        coil = np.add(
            COIL[residue.template.letter], np.multiply((2.8, -0.5, -0.3), place in helical)
        )
        for parent, names in residue.template.hydrogens.items():
            atoms = [residue.atoms[name] for name in names if name in residue.atoms]
            if parent[0] != "C" and [residue.atoms.get("H")] != atoms:
                continue
            aromatic = residue.template.letter in "FYWH" and parent not in ("CA", "CB")
            proton, heavy = (
                AMIDE
                if parent == "N"
                else AROMATIC
                if aromatic
                else (METHINE, METHYLENE, METHYL)[len(atoms) - 1]
            )
            proton = (coil[2], 0.2) if parent == "CA" else proton
            heavy = {"CA": (coil[0], 0.8), "CB": (coil[1], 0.7)}.get(parent, heavy)
            heavy = (27.4, 0.3) if residue.template.letter + parent == "PCG" else heavy
            values[residue.atoms[parent]] = rng.normal(*heavy)
            values[atoms] = rng.normal(*proton) + rng.normal(0, 0.12, len(atoms)) * (
                len(atoms) == 2
            )
    return values.round(3)


def main() -> None:
    model, rng = molconf.fold("1LCD_simulated.nef", models=1), np.random.default_rng(0)
    molecule, xyz = model.molecule, model.coordinates[0]
    found = resonances_of(molecule, made_up_shifts(molecule, xyz, rng), 1, "")
    rows = []
    for a, b in permutations(range(len(found.shift)), 2):
        size = (cdist(xyz[found.atoms[a]], xyz[found.atoms[b]]) ** -6).sum()
        if size > VISIBLE**-6 and rng.random() < SEEN:
            other = rng.uniform(0.5, 9) if rng.random() < FALSE else found.shift[b]
            position = rng.normal(
                [found.heavy_shift[a], other, found.shift[a]], [0.06, 0.008, 0.004]
            )
            rows.append(
                (
                    found.element[a] == "C",
                    tuple(position.round(3).tolist()),
                    round(1e8 * size * rng.lognormal(0, 0.4)),
                )
            )
    transfers = ((1, 2, "through-space", ()), (2, 0, "onebond", ()))
    spectra = []
    for element in "NC":
        peaks = tuple(
            Peak(number, 0, position, float(size))
            for number, (on_carbon, position, size) in enumerate(rows, 1)
            if on_carbon == (element == "C")
        )
        axes, name = tuple(map(Axis, element + "HH")), f"{SIMULATED}_{len(spectra) + 1}"
        spectra.append(PeakList("", name, "NEF", peaks, axes, transfers, "NOESY"))
    shifts = tuple(
        Shift(mention, 0, value, atoms=atoms)
        for atom, name, value, _ in shift_table(found)[0].tolist()
        for mention, atoms in [resonance_named(molecule, atom, name.decode())]
    )
    bare = with_distances(model.restraints, np.zeros(len(model.restraints.distances), bool))
    project = replace(
        experiment_of(bare),
        dihedrals=bare.dihedrals[:0],
        shift_lists=(ShiftList("", "1", shifts),),
        spectra=tuple(spectra),
    )
    molconf.write_restraints(molconf_datasets.path("1LCD_peaks.nef"), project)


if __name__ == "__main__":
    main()
