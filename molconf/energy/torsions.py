"""Forces on dihedral angles: restraints, staggering, and the backbone's usual φ and ψ."""

import numpy as np

from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.topology import Topology, signed_volumes
from molconf.chemistry.torsions import backbone_torsions
from molconf.numerics.arrays import Floats, Records, records
from molconf.numerics.compiling import kernel
from molconf.numerics.vectors import Vector, add_to, cross, dot, load, vector
from molconf.restraints.restraints import Restraints

# A negative half-width marks a threefold staggering term.
TORSION = np.dtype(
    [("atoms", "i4", 4), *((name, "f8") for name in ("cos", "sin", "half", "weight"))]
)
BACKBONE = np.dtype([("atoms", "i4", 5), ("family", "i4"), ("hand", "f8")])

# Broad basins of the Ramachandran plot: share, φ, ψ, and their spreads, in degrees.
_BASINS = {
    "general": [
        (0.38, -64, -41, 12, 13),
        (0.12, -90, -5, 22, 24),
        (0.25, -120, 138, 25, 22),
        (0.19, -70, 142, 16, 19),
        (0.03, 57, 38, 12, 17),
        (0.03, -100, 90, 35, 60),
    ],
    "G": [
        (0.2, -64, -40, 13, 16),
        (0.06, -90, 0, 22, 24),
        (0.36, 84, 5, 21, 26),
        (0.12, -80, 168, 22, 26),
        (0.13, 85, -165, 25, 32),
        (0.13, 180, 180, 35, 28),
    ],
    "P": [(0.38, -61, -27, 12, 17), (0.58, -65, 147, 12, 17), (0.04, -80, 60, 12, 35)],
}
_RAREST = 1e-7
_TRANS_SPAN = 3.05  # Å across a peptide bond; cis pairs are all nearer


def _basin_table() -> Floats:
    """For each family and basin: log height, then concentration × (cos, sin) of φ and of ψ."""
    table = np.zeros((len(_BASINS), 6, 5))
    table[..., 0] = -99.0
    for family, basins in enumerate(_BASINS.values()):
        rows = np.array(basins)
        share, centres, spreads = rows[:, 0], np.radians(rows[:, 1:3]), np.radians(rows[:, 3:])
        sharpness, heights = spreads**-2, share / spreads.prod(1)
        table[family, : len(basins), 0] = np.log(heights / heights.max()) - sharpness.sum(1)
        table[family, : len(basins), 1::2] = sharpness * np.cos(centres)
        table[family, : len(basins), 2::2] = sharpness * np.sin(centres)
    return table


BASINS = _basin_table()


def restrained_torsions(restraints: Restraints, weight: float) -> Records:
    rows = restraints.dihedrals
    middle = np.radians(rows["lower"] + rows["upper"]) / 2
    half = np.radians(rows["upper"] - rows["lower"]) / 2
    columns = {"cos": np.cos(middle), "sin": np.sin(middle), "half": half}
    return records(
        TORSION, len(rows), atoms=rows["atoms"], weight=weight * relative_weights(rows), **columns
    )


def relative_weights(rows: Records) -> Floats:
    """Programs scale weights as they please, so each file's median counts as 1."""
    weights = rows["weight"].copy()
    for file in np.unique(rows["file"]):
        weights[rows["file"] == file] /= np.median(weights[rows["file"] == file]) or 1.0
    return np.minimum(weights, 3.0)


def peptide_torsions(topology: Topology, weight: float) -> Records:
    """The two trans dihedrals about each peptide bond, whose ends lie farthest apart."""
    rows, spans = topology.impropers[topology.soft], topology.lengths_1_4[topology.soft]
    trans = rows[spans > _TRANS_SPAN]
    return records(TORSION, len(trans), atoms=trans, cos=-1.0, weight=weight)


def staggering(topology: Topology, weight: float) -> Records:
    return records(
        TORSION, len(topology.rotors), atoms=topology.rotors, cos=1.0, half=-1.0, weight=weight
    )


def backbones_of(molecule: Molecule) -> Records:
    rows, terms = backbone_torsions(molecule), []
    for atoms in rows.tolist():
        residue = residues_of(molecule)[molecule.residue_index[atoms[2]]]
        template, hand, family = residue.template, 1.0, 1
        if template is None or ("HA" not in template.index and template.letter != "G"):
            continue
        if "CB" in template.index:
            centre = np.array([[template.index[name] for name in ("CA", "N", "C", "CB")]])
            hand = np.sign(signed_volumes(template.xyz, centre)[0])
            family = 2 * (template.letter == "P")
        terms.append((atoms, family, hand))
    return np.array(terms, BACKBONE)


@kernel
def _measure(
    xyz: Floats, a: int, b: int, c: int, d: int
) -> tuple[float, float, Vector, Vector, Vector]:
    """The angle's cosine and sine, and its gradient at the first, second and last atom."""
    first = load(xyz, b) - load(xyz, a)
    axis = load(xyz, c) - load(xyz, b)
    last = load(xyz, d) - load(xyz, c)
    axis = axis * vector(1.0, 1.0, 1.0, 0.0)
    near, far = cross(first, axis), cross(axis, last)
    square = dot(axis, axis) + 1e-9
    length, near_square, far_square = np.sqrt(square), dot(near, near) + 1e-9, dot(far, far) + 1e-9
    scale = 1 / np.sqrt(near_square * far_square)
    # Three atoms in line have no angle; the floors keep the force finite there.
    on_a, on_d = near * (-length / max(near_square, 0.5)), far * (length / max(far_square, 0.5))
    on_b = on_d * (dot(last, axis) / square) - on_a * (1 + dot(first, axis) / square)
    return dot(near, far) * scale, length * dot(first, far) * scale, on_a, on_b, on_d


@kernel
def _twist(
    gradient: Floats,
    a: int,
    b: int,
    c: int,
    d: int,
    on_a: Vector,
    on_b: Vector,
    on_d: Vector,
    slope: float,
) -> None:
    add_to(gradient, a, on_a * slope)
    add_to(gradient, b, on_b * slope)
    add_to(gradient, c, (on_a + on_b + on_d) * -slope)
    add_to(gradient, d, on_d * slope)


@kernel
def add_torsion_forces(xyz: Floats, torsions: Records, strength: float, gradient: Floats) -> float:
    energy = 0.0
    for k in range(len(torsions)):
        term = torsions[k]
        a, b, c, d = term.atoms[0], term.atoms[1], term.atoms[2], term.atoms[3]
        cos, sin, on_a, on_b, on_d = _measure(xyz, a, b, c, d)
        if term.half < 0:
            value, slope = 1 + cos * (4 * cos * cos - 3), 3 * sin * (4 * sin * sin - 3)
        else:
            off = np.arctan2(sin * term.cos - cos * term.sin, cos * term.cos + sin * term.sin)
            beyond = off - min(max(off, -term.half), term.half)
            value, slope = beyond * beyond, 2 * beyond
        energy += term.weight * value
        _twist(gradient, a, b, c, d, on_a, on_b, on_d, strength * term.weight * slope)
    return strength * energy


@kernel
def add_backbone_forces(
    xyz: Floats, backbones: Records, basins: Floats, strength: float, gradient: Floats
) -> float:
    """The energy is minus the logarithm of a mixture of von Mises basins."""
    energy = 0.0
    for k in range(len(backbones)):
        term = backbones[k]
        a, b, c, d, e = term.atoms[0], term.atoms[1], term.atoms[2], term.atoms[3], term.atoms[4]
        cos_phi, sin_phi, phi_a, phi_b, phi_d = _measure(xyz, a, b, c, d)
        cos_psi, sin_psi, psi_a, psi_b, psi_d = _measure(xyz, b, c, d, e)
        sin_phi, sin_psi = sin_phi * term.hand, sin_psi * term.hand
        density, by_phi, by_psi = _RAREST, 0.0, 0.0
        for row in range(basins.shape[1]):
            height = basins[term.family, row, 0]
            phi_x = basins[term.family, row, 1]
            phi_y = basins[term.family, row, 2]
            psi_x, psi_y = basins[term.family, row, 3], basins[term.family, row, 4]
            share = np.exp(
                height + phi_x * cos_phi + phi_y * sin_phi + psi_x * cos_psi + psi_y * sin_psi
            )
            density += share
            by_phi += share * (phi_x * sin_phi - phi_y * cos_phi)
            by_psi += share * (psi_x * sin_psi - psi_y * cos_psi)
        energy -= np.log(density)
        _twist(gradient, a, b, c, d, phi_a, phi_b, phi_d, strength * term.hand * by_phi / density)
        _twist(gradient, b, c, d, e, psi_a, psi_b, psi_d, strength * term.hand * by_psi / density)
    return strength * energy
