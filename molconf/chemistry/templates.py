"""Ideal residues.

templates.json is derived from the wwPDB Chemical Component Dictionary (CC0) by
scripts/make_templates.py.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

import numpy as np

from molconf.numerics.arrays import Floats

Row = Mapping[str, str]

AMINO_HYDROGENS = ("H1", "H2", "H3")
BACKBONE_ONLY = "?"  # the letter of a template that stands in for an unknown residue
METALS = "LI NA MG K CA MN FE CO NI CU ZN SR CD CS BA LA TB YB PT HG PB AG AU GA".split()  # noqa: SIM905
_BACKBONES = {
    "peptide": ("GLY", "N CA C O OXT H"),
    "nucleotide": ("DT", "OP3 P OP1 OP2 O5' C5' C4' O4' C3' O3' C2' C1' H5' H5'' H4' H3' HO3'"),
}
_NEVER_BUILT = {
    "peptide": ("H2", "HN2", "HXT"),
    "nucleotide": ("HOP2", "HOP3", "HOP1"),
    "other": (),
}


@dataclass(frozen=True, eq=False)
class Template:
    """One residue in an ideal conformation.

    Attributes:
        kind: "peptide", "nucleotide" or "other".
        letter: The one-letter code of the residue or of its parent.
        bonds: Two atom numbers and a bond order.
        stereocentres: Atoms whose hand is chemistry, not a matter of naming.
    """

    name: str
    kind: str
    letter: str
    atoms: tuple[str, ...]
    elements: tuple[str, ...]
    xyz: Floats
    bonds: tuple[tuple[int, int, int], ...]
    stereocentres: tuple[str, ...]

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.atoms)}

    @cached_property
    def hydrogens(self) -> dict[str, tuple[str, ...]]:
        """The hydrogens on each heavy atom that has some."""
        found: dict[str, tuple[str, ...]] = {}
        for a, b, _ in self.bonds:
            for heavy, light in ((a, b), (b, a)):
                if self.elements[light] == "H":
                    found[self.atoms[heavy]] = (
                        *found.get(self.atoms[heavy], ()),
                        self.atoms[light],
                    )
        return found

    @cached_property
    def neighbours(self) -> dict[str, dict[str, int]]:
        """For each atom, those bonded to it, with the bond's order."""
        near: dict[str, dict[str, int]] = {name: {} for name in self.atoms}
        for a, b, order in self.bonds:
            near[self.atoms[a]][self.atoms[b]] = near[self.atoms[b]][self.atoms[a]] = order
        return near

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"xyz": (self.xyz.round(3) + 0.0).tolist()}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Template":
        fields: dict[str, Any] = {
            key: tuple(v) if isinstance(v, list) else v for key, v in stored.items()
        }
        fields.update(xyz=np.array(stored["xyz"], float), bonds=tuple(map(tuple, stored["bonds"])))
        return cls(**fields)


@cache
def bundled_templates() -> dict[str, Template]:
    """Return the templates of the common residues and ions, by residue name."""
    stored = json.loads(files(__package__).joinpath("templates.json").read_text())
    ions = (
        Template(m, "other", "X", (m,), (m.capitalize(),), np.zeros((1, 3)), (), ()) for m in METALS
    )
    return {template.name: template for template in (*map(Template.from_json, stored), *ions)}


def backbone_template(name: str, kind: str) -> Template:
    """Return a template with only the atoms that every "peptide" or "nucleotide" has."""
    source = bundled_templates()[_BACKBONES[kind][0]]
    atoms = _BACKBONES[kind][1].split()
    slots = [source.index[atom] for atom in atoms]
    bonds = tuple(
        (slots.index(a), slots.index(b), n) for a, b, n in source.bonds if {a, b} <= {*slots}
    )
    elements = (source.elements[k] for k in slots)
    centres = {*source.stereocentres} & {"C3'", "C4'"}
    return Template(
        name,
        kind,
        BACKBONE_ONLY,
        tuple(atoms),
        tuple(elements),
        source.xyz[slots],
        bonds,
        tuple(sorted(centres)),
    )


def template_from_dictionary(
    component: Row, atoms: Sequence[Row], bonds: Sequence[Row]
) -> Template:
    """Build from the rows of chem_comp, chem_comp_atom and chem_comp_bond, keyed in lower case."""
    described = f"{component.get('type', '')} {component.get('group', '')}".lower()
    kind = "nucleotide" if "rna" in described or "dna" in described else "other"
    if "peptide" in described or component["id"] in ("ACE", "FOR", "NH2", "NME", "ETA"):
        kind = "peptide"
    on_nitrogen = {
        row[f"atom_id_{k}"]
        for row in bonds
        for k in "12"
        if "N" in (row["atom_id_1"], row["atom_id_2"])
    }
    spare = set(_NEVER_BUILT[kind]) - ({"H2", "HN2"} - on_nitrogen)
    spare -= {"HN2"} if component["id"] == "NH2" else set()
    atoms = [row for row in atoms if row["atom_id"] not in spare]
    index = {row["atom_id"]: k for k, row in enumerate(atoms)}
    orders = {"DOUB": 2, "TRIP": 3, "AROM": 2, "DELO": 2}
    return Template(
        name=component["id"].upper(),
        kind=kind,
        letter=code if (code := component.get("one_letter_code", "")[:1]).isalpha() else "X",
        atoms=tuple(index),
        elements=tuple(row["type_symbol"].capitalize() for row in atoms),
        xyz=_coordinates(atoms),
        bonds=tuple(
            (
                index[row["atom_id_1"]],
                index[row["atom_id_2"]],
                orders.get(row.get("value_order", row.get("type", ""))[:4].upper(), 1),
            )
            for row in bonds
            if row["atom_id_1"] in index and row["atom_id_2"] in index
        ),
        stereocentres=tuple(
            row["atom_id"]
            for row in atoms
            if row.get("pdbx_stereo_config") in ("R", "S") and row["type_symbol"] == "C"
        ),
    )


def _coordinates(atoms: Sequence[Row]) -> Floats:
    for column in ("pdbx_model_cartn_{}_ideal", "model_cartn_{}", "{}"):
        try:
            return np.array([[float(row[column.format(axis)]) for axis in "xyz"] for row in atoms])
        except (KeyError, ValueError):
            continue
    raise ValueError("its atoms have no complete set of coordinates")
