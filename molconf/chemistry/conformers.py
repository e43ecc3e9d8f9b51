"""Templates of small molecules. Those that come without coordinates get them from RDKit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

from molconf._errors import InputError
from molconf.chemistry.templates import Template, template_from_dictionary
from molconf.numerics.arrays import Floats

UNNAMED = "UNL"  # the wwPDB's name for a ligand that it does not know
_LEAST_VOLUME = 1.0  # Å³; a flatter centre has no hand
_AMINO_ACID = "[NX3,NX4+][CX4][CX3](=O)[OX2H,OX1-]"


def has_rdkit() -> bool:
    """Return whether RDKit is installed, without importing it."""
    return find_spec("rdkit") is not None


def template_from_smiles(name: str, smiles: str) -> Template:
    """Return a template for a SMILES string.

    Atoms are named C1, C2 and so on in the string's order. An amino acid's backbone keeps its usual
    names.
    """
    if not has_rdkit():
        raise InputError("SMILES needs RDKit. Install it with: pip install 'molconf[smiles]'")
    from rdkit import Chem, rdBase

    with rdBase.BlockLogs():
        parsed = Chem.MolFromSmiles(smiles)
    if parsed is None:
        raise InputError(f"{smiles!r} is not valid SMILES. Correct the definition of {name}.")
    graph = Chem.AddHs(parsed)
    backbone = graph.GetSubstructMatch(Chem.MolFromSmarts(_AMINO_ACID))
    names = dict(zip(backbone, ("N", "CA", "C", "O", "OXT")))
    for place, hydrogen_names in (
        ((0, ("H", "H2", "HXT")), (1, ("HA", "HA3")), (4, ("HXT",))) if backbone else ()
    ):
        hydrogens = (
            a.GetIdx()
            for a in graph.GetAtomWithIdx(backbone[place]).GetNeighbors()
            if a.GetAtomicNum() == 1
        )
        names.update(zip(hydrogens, hydrogen_names))
    counts = Counter({"H": 3 if backbone else 0})  # H1 to H3 are those of a free amino end
    for atom in graph.GetAtoms():
        if atom.GetIdx() not in names:
            counts[atom.GetSymbol()] += 1
            names[atom.GetIdx()] = f"{atom.GetSymbol().upper()}{counts[atom.GetSymbol()]}"
    return _embedded(
        {"id": name, "type": ("peptide" if backbone else "")},
        graph,
        [names[k] for k in sorted(names)],
    )


def small_template(
    elements: Sequence[str], xyz: Floats, bonds: Sequence[tuple[int, int, int]]
) -> Template:
    """Return the template of a molecule without names. Its atoms are C1, C2 and so on, in order."""
    counts = Counter[str]()
    names = []
    for element in elements:
        counts[element] += 1
        names.append(f"{element.upper()}{counts[element]}")
    around: list[list[tuple[int, int]]] = [[] for _ in names]
    for a, b, order in bonds:
        around[a].append((b, order))
        around[b].append((a, order))
    # Atoms keep one rank for as long as their surroundings are alike, shell by shell.
    ranks: Sequence[Any] = elements
    for _ in names:
        keys = [(rank, *sorted(ranks[k] for k, _ in near)) for rank, near in zip(ranks, around)]
        numbers = {key: k for k, key in enumerate(sorted(set(keys)))}
        ranks = [numbers[key] for key in keys]
    centres = (
        name
        for name, element, near in zip(names, elements, around)
        if element == "C" and sum(order for _, order in near) == len(near)
        if len({ranks[k] for k, _ in near}) == len(near) >= 3
        and _is_pyramidal(xyz[[k for k, _ in near]], xyz[names.index(name)])
    )
    return Template(
        UNNAMED, "other", "X", tuple(names), tuple(elements), xyz, tuple(bonds), tuple(centres)
    )


def _is_pyramidal(neighbours: Floats, centre: Floats) -> bool:
    return bool(abs(np.linalg.det(neighbours[:3] - centre)) > _LEAST_VOLUME)


def template_from_rdkit(graph: Any, source: str) -> Template:
    """Return an RDKit molecule's template. One with no shape gains hydrogens and a conformer."""
    from rdkit import Chem

    graph = Chem.Mol(graph)
    if not has_shape(graph):
        graph = Chem.AddHs(graph)
        _give_shape(graph, source)
    Chem.Kekulize(graph)
    bonds = [
        (bond.GetBeginAtomIdx(), bond.GetEndAtomIdx(), int(bond.GetBondTypeAsDouble()))
        for bond in graph.GetBonds()
    ]
    elements = [atom.GetSymbol() for atom in graph.GetAtoms()]
    return small_template(elements, graph.GetConformer().GetPositions(), bonds)


def has_shape(graph: Any) -> bool:
    """Return whether an RDKit molecule has a conformer in three dimensions."""
    return bool(graph.GetNumConformers() and graph.GetConformer().Is3D())


def template_from_drawing(drawing: str, source: str) -> Template:
    """Return the template of a SMILES string, or of a molfile in two dimensions."""
    if not has_rdkit():
        raise InputError(
            f"{source} has no 3-D coordinates, and making them needs RDKit. Install it with: pip"
            " install 'molconf[smiles]'"
        )
    from rdkit import Chem, rdBase

    with rdBase.BlockLogs():
        graph = (Chem.MolFromMolBlock if "\n" in drawing else Chem.MolFromSmiles)(drawing)
    if graph is None:
        raise InputError(f"{source} is no molecule that RDKit can read. Check its atoms and bonds.")
    return template_from_rdkit(graph, source)


def _give_shape(graph: Any, name: str) -> None:
    from rdkit.Chem import rdDistGeom, rdForceFieldHelpers

    if rdDistGeom.EmbedMolecule(graph, randomSeed=1) < 0:
        raise InputError(f"RDKit finds no shape for {name}. Give it with coordinates.")
    rdForceFieldHelpers.MMFFOptimizeMolecule(graph)


def template_from_bonds(
    component: Mapping[str, str],
    atoms: Sequence[Mapping[str, str]],
    bonds: Sequence[Mapping[str, str]],
) -> Template:
    """Return a template from the rows of a definition that has no coordinates."""
    from rdkit import Chem
    from rdkit.Chem import rdCIPLabeler

    graph = Chem.RWMol()
    names = [row["atom_id"] for row in atoms]
    for row in atoms:
        atom = Chem.Atom(row["type_symbol"].capitalize())
        atom.SetNoImplicit(True)
        if row.get("pdbx_stereo_config") in ("R", "S"):
            atom.SetChiralTag(Chem.ChiralType.CHI_TETRAHEDRAL_CW)
        graph.AddAtom(atom)
    for row in bonds:
        order = {"DOUB": Chem.BondType.DOUBLE, "TRIP": Chem.BondType.TRIPLE}.get(
            row["value_order"][:4].upper()
        )
        graph.AddBond(
            names.index(row["atom_id_1"]),
            names.index(row["atom_id_2"]),
            order or Chem.BondType.SINGLE,
        )
    for atom in graph.GetAtoms():
        if (
            atom.GetSymbol() == "N"
            and sum(bond.GetBondTypeAsDouble() for bond in atom.GetBonds()) == 4
        ):
            atom.SetFormalCharge(1)
    Chem.SanitizeMol(graph)
    rdCIPLabeler.AssignCIPLabels(graph)
    for atom, row in zip(graph.GetAtoms(), atoms):
        if atom.HasProp("_CIPCode") and atom.GetProp("_CIPCode") != row["pdbx_stereo_config"]:
            atom.InvertChirality()
    return _embedded(component, graph, names)


def _embedded(component: Mapping[str, str], graph: Any, names: Sequence[str]) -> Template:
    from rdkit import Chem

    _give_shape(graph, component["id"])
    centres = dict(Chem.FindMolChiralCenters(graph))
    Chem.Kekulize(graph)
    atoms = [
        {"atom_id": name, "type_symbol": atom.GetSymbol(), "pdbx_stereo_config": centres.get(k, "")}
        | dict(zip("xyz", map(str, xyz)))
        for k, (name, atom, xyz) in enumerate(
            zip(names, graph.GetAtoms(), graph.GetConformer().GetPositions())
        )
    ]
    bonds = [
        {
            "atom_id_1": names[b.GetBeginAtomIdx()],
            "atom_id_2": names[b.GetEndAtomIdx()],
            "value_order": str(b.GetBondType()),
        }
        for b in graph.GetBonds()
    ]
    return template_from_dictionary(component, atoms, bonds)
