"""Three-bond scalar couplings, which a Karplus curve ties to a dihedral."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from molconf.chemistry.molecule import Molecule, standard_names
from molconf.chemistry.topology import parent_of
from molconf.chemistry.torsions import dihedral_angles
from molconf.experiment.kinds.kind import MEASURED_COLUMNS, Kind, Measurement, Prediction, Unusable
from molconf.numerics.arrays import Floats, Records

# A, B, C in Hz and the phase: HN-HA by Wang and Bax (1996), HA-HB by DeMarco et al. (1978).
_KARPLUS_CURVES: dict[tuple[str, ...], tuple[float, ...]] = {
    ("C", "N", "CA", "C"): (6.98, -1.38, 1.72, -60.0),
    ("H", "N", "CA", "HA"): (6.98, -1.38, 1.72, 0.0),
    **{("HA", "CA", "CB", beta): (9.5, -1.6, 1.8, 0.0) for beta in ("HB", "HB2", "HB3")},
}


def _karplus_values(rows: Records, models: Floats) -> Floats:
    """Return each coupling in each model, in Hz: A cos²(θ + phase) + B cos(θ + phase) + C."""
    a, b, c, phase = rows["karplus"].T
    cosine = np.cos(np.radians(dihedral_angles(models, rows["atoms"]) + phase))
    return a * cosine**2 + b * cosine + c


J_COUPLINGS = Kind(
    name="j_couplings",
    noun="J coupling",
    columns=np.dtype([*MEASURED_COLUMNS, ("atoms", "i8", 4), ("karplus", "f8", 4)]),
    formats=("XPLOR",),
    has_images=True,
    prediction=Prediction(
        values=_karplus_values,
        label="Couplings",
        misfit="{:.2f} Hz from their Karplus curves",
        largest_rms=2.0,  # Hz; a good Karplus curve fits within 1
        doubt="couplings_violated",
        advice="Check that each kind of coupling has its own coefficients.",
    ),
)


@dataclass(frozen=True)
class JCoupling(Measurement):
    """A coupling in Hz between two protons, or about the dihedral of four atoms.

    Attributes:
        karplus: A, B and C in Hz and the phase in degrees, if the file states them.
    """

    kind = J_COUPLINGS
    karplus: tuple[float, ...] = ()

    def cells(
        self, molecule: Molecule, atoms: list[int], number_of: Callable[[str], int]
    ) -> dict[str, Any]:
        if len(atoms) == 2:
            parents = (parent_of(molecule, atom) for atom in atoms)
            atoms = [atoms[0], *(atom for atom in parents if atom is not None), atoms[1]]
        names = tuple(standard_names(molecule)[atoms].tolist())
        curve = self.karplus or _KARPLUS_CURVES.get(names) or _KARPLUS_CURVES.get(names[::-1])
        if not curve or len(atoms) != 4:
            raise Unusable("coupling constants without a known Karplus curve")
        return {"atoms": atoms, "karplus": curve}
