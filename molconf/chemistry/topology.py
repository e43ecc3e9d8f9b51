"""The ideal bonds, angles, planes and chiral centres of a molecule, from its names alone."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import gemmi
import numpy as np
from scipy import sparse

from molconf._memory import remembered
from molconf.chemistry.molecule import Molecule, links_of, metal_atoms, residues_of, standard_names
from molconf.chemistry.templates import AMINO_HYDROGENS, Template
from molconf.numerics.arrays import Flags, Floats, Indices

_LINK_LENGTHS = {"OP": 1.607, "SS": 2.033, "CS": 1.81, "CO": 1.42, "CC": 1.52}
_FROM_PLANAR = {"CN": 1.329, "CO": 1.34, "CC": 1.49, "CS": 1.77}  # where the carbon is sp²
# Å from a metal to a donor, after Harding (2006); other metals count as zinc.
_TO_METAL = {
    "Zn": {"S": 2.32, "N": 2.05, "O": 2.05},
    "Ca": {"O": 2.38},
    "Mg": {"O": 2.1},
    "Cd": {"S": 2.53, "N": 2.3, "O": 2.3},
    "Cu": {"S": 2.2, "N": 2.02},
    "Fe": {"S": 2.28, "N": 2.05},
    "Na": {"O": 2.42},
    "K": {"O": 2.8},
}
# Angles at atoms whose neighbours differ from the template's: the centre, then the sorted ends.
_LINK_ANGLES = {
    ("N", "C", "CA"): 121.7,
    ("N", "C", "CD"): 126.0,
    ("N", "CA", "CD"): 112.0,
    ("C", "CA", "N"): 116.2,
    ("C", "N", "O"): 123.0,
    ("C", "CA", "O"): 120.8,
    ("O3'", "C3'", "P"): 119.7,
    ("P", "O3'", "O5'"): 104.0,
    ("P", "O3'", "OP1"): 107.8,
    ("P", "O3'", "OP2"): 107.8,
    ("SG", "CB", "SG"): 103.8,
}
_AMIDE_ANGLE = 119.2
_TETRAHEDRAL = 109.5
_TETRAHEDRAL_METALS = ("Zn", "Cd", "Co", "Fe")
_FLAT_VOLUME = 0.6  # Å³; a centre with less is planar


@dataclass(frozen=True, eq=False)
class Topology:
    """Each table is atom numbers beside ideal values.

    Attributes:
        angles, degrees, lengths_1_3: End, centre, end; the angle; the distance between the ends.
        centres, volumes: A centre and three arms; their signed volume, zero if planar.
        stereo: The centres whose hand is chemistry, not naming.
        impropers, lengths_1_4: Four atoms in a row about a rigid bond; their ends' distance.
        soft: The impropers about a peptide bond, which twists a little.
        rotors: Four atoms in a row about each free bond between tetrahedral atoms.
    """

    bonds: Indices
    lengths: Floats
    angles: Indices
    degrees: Floats
    lengths_1_3: Floats
    centres: Indices
    volumes: Floats
    stereo: Flags
    impropers: Indices
    lengths_1_4: Floats
    soft: Flags
    rotors: Indices


def signed_volumes(xyz: Floats, centres: Indices) -> Floats:
    """Return the triple product of each centre's three arms, in Å³.

    `centres` has a row of four atoms for each: the centre, and the ends of its arms.
    """
    return np.linalg.det(xyz[centres[:, 1:]] - xyz[centres[:, :1]])


def inverted_centres(topology: Topology, xyz: Floats) -> Indices:
    """Return the stereocentres that have the wrong hand in one model (atoms, 3)."""
    centres = topology.centres[topology.stereo]
    ideal = topology.volumes[topology.stereo]
    return centres[signed_volumes(xyz, centres) * ideal < 0, 0]


class _Shape:
    """What a template's coordinates and bond orders say about each of its atoms and bonds."""

    def __init__(self, template: Template) -> None:
        self.xyz = template.xyz
        self.distances = np.linalg.norm(self.xyz[:, None] - self.xyz, axis=2).tolist()
        self.near: list[list[int]] = [[] for _ in template.atoms]
        for a, b, _ in template.bonds:
            self.near[a].append(b)
            self.near[b].append(a)
        double = {atom for a, b, order in template.bonds if order == 2 for atom in (a, b)}
        double = {atom for atom in double if template.elements[atom] in ("C", "N")}
        nitrogens = (k for k, element in enumerate(template.elements) if element == "N")
        self.planar = double | {
            k for k in nitrogens if double & set(self.near[k]) and len(self.near[k]) < 4
        }
        self.rings = {(a, b) for a, b, _ in template.bonds if self._in_ring(a, b)}
        self.rigid = {
            (a, b)
            for a, b, order in template.bonds
            if {a, b} <= self.planar
            and (
                order == 2
                or (a, b) in self.rings
                or "N" in (template.elements[a], template.elements[b])
            )
            and self._is_flat(a, b)
        }

    def _in_ring(self, a: int, b: int) -> bool:
        reached = {atom for atom in self.near[a] if atom != b}
        for _ in range(4):
            reached |= {other for atom in reached for other in self.near[atom] if other != a}
        return b in reached

    def _is_flat(self, b: int, c: int) -> bool:
        rows = [(b, a, c, d) for a in self.near[b] for d in self.near[c] if a != c and d != b]
        return bool(rows) and np.abs(signed_volumes(self.xyz, np.array(rows))).max() < _FLAT_VOLUME

    def angle(self, a: int, centre: int, b: int) -> float:
        near = self.distances[a][centre]
        far = self.distances[b][centre]
        span = self.distances[a][b]
        return math.degrees(math.acos(max((near**2 + far**2 - span**2) / (2 * near * far), -1.0)))


_shape_of = cache(_Shape)


class _Builder:
    def __init__(self, molecule: Molecule) -> None:
        self.molecule = molecule
        size = len(molecule)
        self.names = standard_names(molecule).tolist()
        self.elements = molecule.element.tolist()
        self.residue = molecule.residue_index.tolist()
        self.metals = metal_atoms(molecule).tolist()
        self.near: list[dict[int, float]] = [{} for _ in range(size)]
        self.slot: list[int] = [-1] * size  # each atom's place in its template
        self.shape: list[Any] = [None] * size
        self.stereocentres: set[int] = set()
        self.amides: set[int] = set()
        self.tables: dict[str, list[Any]] = {
            name: [] for name in ("bonds", "angles", "centres", "impropers", "rotors")
        }
        self.degrees: dict[tuple[int, int, int], float] = {}

    def bond(self, a: int, b: int, length: float) -> None:
        if b not in self.near[a]:
            self.near[a][b] = self.near[b][a] = length
            self.tables["bonds"].append((a, b, length))

    def add_residue(self, template: Template, atoms: dict[str, int]) -> None:
        shape = _shape_of(template)
        number = [atoms.get(name, -1) for name in template.atoms]
        for slot, atom in enumerate(number):
            if atom >= 0:
                self.slot[atom] = slot
                self.shape[atom] = shape
        for a, b, _ in template.bonds:
            if number[a] >= 0 and number[b] >= 0:
                self.bond(number[a], number[b], shape.distances[a][b])
        for light, heavy in (*((name, "N") for name in AMINO_HYDROGENS), ("HO5'", "O5'")):
            if light in atoms and heavy in atoms and light not in template.index:
                self.bond(atoms[heavy], atoms[light], 1.0)
        self.stereocentres |= {atoms[name] for name in template.stereocentres if name in atoms}

    def add_link(self, a: int, b: int) -> None:
        a, b = sorted((a, b), key=lambda atom: (not self.metals[atom], self.elements[atom]))
        first = self.elements[a]
        second = self.elements[b]
        planar = self.names[a] == "C" or (self.shape[a] and self.slot[a] in self.shape[a].planar)
        length = (_FROM_PLANAR if planar else {}).get(first + second) or _LINK_LENGTHS.get(
            first + second
        )
        if self.metals[a]:
            length = (_TO_METAL["Zn"] | _TO_METAL.get(first, {})).get(second, 2.3)
        self.bond(
            a, b, length or gemmi.Element(first).covalent_r + gemmi.Element(second).covalent_r
        )
        self.amides |= {a, b} if planar and first + second == "CN" else set()

    def _angle_at_link(self, centre: int, a: int, b: int) -> float:
        """Return a usual value for an angle that no template has."""
        shape = self.shape[centre]
        near = self.near[centre]
        if centre in self.amides:
            return _AMIDE_ANGLE
        if self.slot[centre] not in shape.planar:
            if self.elements[centre] in ("O", "S") and any(self.metals[end] for end in (a, b)):
                return 105.0 if self.elements[centre] == "S" else 130.0
            return {"S": 102.0, "O": 116.0}.get(self.elements[centre], _TETRAHEDRAL)
        slots = [self.slot[other] for other in near if self._templated(centre, other)]
        return (
            180 - shape.angle(slots[0], self.slot[centre], slots[1]) / 2
            if len(slots) == 2
            else 120.0
        )

    def _templated(self, *atoms: int) -> bool:
        home = self.residue[atoms[0]]
        return all(self.slot[atom] >= 0 and self.residue[atom] == home for atom in atoms)

    def add_centre(self, centre: int) -> None:
        near = self.near[centre]
        shape = self.shape[centre]
        amide = centre in self.amides
        if shape is None or (self.metals[centre] and len(shape.xyz) == 1 and len(near) > 4):
            return  # the donors of a larger shell find their own places
        amine = self.names[centre] == "N" and not self._templated(centre, *near)
        for a, b in combinations(near, 2):
            first, last = sorted((self.names[a], self.names[b]))
            degrees = _LINK_ANGLES.get((self.names[centre], first, last))
            if self.metals[centre] and not self._templated(centre, a, b):
                if (
                    len(shape.xyz) > 1
                    or self.elements[centre] not in _TETRAHEDRAL_METALS
                    or self.residue[a] == self.residue[b]
                ):
                    continue
                degrees = _TETRAHEDRAL
            if self._templated(centre, a, b) and not (amide or amine):
                degrees = shape.angle(self.slot[a], self.slot[centre], self.slot[b])
            elif degrees is None:
                degrees = self._angle_at_link(centre, a, b)
            self.degrees[a, centre, b] = self.degrees[b, centre, a] = degrees
            span = math.sqrt(
                near[a] ** 2
                + near[b] ** 2
                - 2 * near[a] * near[b] * math.cos(math.radians(degrees))
            )
            self.tables["angles"].append((a, centre, b, degrees, span))
        arms = sorted(
            (a for a in near if self._templated(centre, a)), key=lambda a: self.elements[a] == "H"
        )
        if len(near) == 3 and (amide or self.slot[centre] in shape.planar):
            self.tables["centres"].append((centre, *near, 0.0, False))
        elif len(arms) >= 3 and not amine:
            volume = _template_volume(shape, self.slot[centre], *(self.slot[a] for a in arms[:3]))
            self.tables["centres"].append((centre, *arms[:3], volume, centre in self.stereocentres))

    def add_torsions(self, b: int, c: int) -> None:
        shape = self.shape[b]
        slots = (self.slot[b], self.slot[c])
        if shape is None or self.shape[c] is None:
            return
        before = [a for a in self.near[b] if a != c]
        after = [d for d in self.near[c] if d != b]
        if not before or not after:
            return
        if self.residue[b] != self.residue[c]:
            if {b, c} <= self.amides and len(before) <= 2 >= len(after):
                self._add_peptide(before, b, c, after)
        elif slots in shape.rigid:
            for a, d in ((a, d) for a in before for d in after if self._templated(b, a, d)):
                span = shape.distances[self.slot[a]][self.slot[d]]
                self.tables["impropers"].append((a, b, c, d, span, False))
        elif (
            len(before) == len(after) == 3
            and slots not in shape.rings
            and "P" not in (self.elements[b], self.elements[c])
        ):
            self.tables["rotors"].append((before[0], b, c, after[0]))

    def _add_peptide(self, before: list[int], b: int, c: int, after: list[int]) -> None:
        cis = b in self.molecule.cis or c in self.molecule.cis
        main = [
            min(
                side,
                key=lambda a: (
                    self.names[a] != "CA",
                    self.elements[a] != "C",
                    self.names[a] == "CD",
                ),
            )
            for side in (before, after)
        ]
        for a, d in ((a, d) for a in before for d in after):
            same_side = ((a == main[0]) == (d == main[1])) == cis
            first = math.radians(self.degrees[a, b, c])
            second = math.radians(self.degrees[b, c, d])
            near = self.near[b][a]
            far = self.near[c][d]
            along = self.near[b][c] - near * math.cos(first) - far * math.cos(second)
            across = near * math.sin(first) + (-far if same_side else far) * math.sin(second)
            self.tables["impropers"].append((a, b, c, d, math.hypot(along, across), True))

    def table(self, name: str, atoms: int, values: int) -> list[Any]:
        rows = np.array(self.tables[name], float).reshape(-1, atoms + values)
        return [rows[:, :atoms].astype(np.int64), *rows[:, atoms:].T]


@cache
def _template_volume(shape: _Shape, *slots: int) -> float:
    return float(signed_volumes(shape.xyz, np.array([slots]))[0])


@remembered
def topology_of(molecule: Molecule) -> Topology:
    """Return the bonds, angles and centres of a molecule, from its templates and its links."""
    builder = _Builder(molecule)
    for residue in residues_of(molecule):
        if residue.template is not None:
            builder.add_residue(residue.template, residue.atoms)
    for a, b in links_of(molecule).tolist():
        builder.add_link(a, b)
    for centre in range(len(molecule)):
        builder.add_centre(centre)
    for b, c, _ in builder.tables["bonds"]:
        builder.add_torsions(b, c)
    bonds, lengths = builder.table("bonds", 2, 1)
    angles, degrees, lengths_1_3 = builder.table("angles", 3, 2)
    centres, volumes, stereo = builder.table("centres", 4, 2)
    impropers, lengths_1_4, soft = builder.table("impropers", 4, 2)
    (rotors,) = builder.table("rotors", 4, 0)
    return Topology(
        bonds,
        lengths,
        angles,
        degrees,
        lengths_1_3,
        centres,
        volumes,
        stereo > 0,
        impropers,
        lengths_1_4,
        soft > 0,
        rotors,
    )


def within_bonds(molecule: Molecule, count: int, also: Indices | None = None) -> Any:
    """Return a sparse matrix with ones for the atoms that are at most `count` bonds apart.

    The pairs in `also` count as bonds.
    """
    size = len(molecule)
    bonds = topology_of(molecule).bonds
    bonds = bonds if also is None else np.r_[bonds, also]
    # A path does not lead through a metal, whose donors have to keep their distance.
    through = ~metal_atoms(molecule)[bonds].any(1)

    def matrix(pairs: Indices) -> Any:
        ends = np.r_[pairs, pairs[:, ::-1], np.c_[np.arange(size), np.arange(size)]]
        return sparse.coo_array((np.ones(len(ends), bool), ends.T), (size, size)).tocsr()

    step = matrix(bonds[through])
    reached = matrix(bonds)
    for _ in range(count - 1):
        reached = reached @ step
    return (reached + reached.T).astype(float)


def parent_of(molecule: Molecule, hydrogen: int) -> int | None:
    """Return the atom that a hydrogen is bonded to, or None if it has no known bond."""
    bonds = topology_of(molecule).bonds
    partners = bonds[(bonds == hydrogen)[:, ::-1]]
    return int(partners[0]) if len(partners) else None
