"""Templates from a SMILES string or a list of bonds, with coordinates from RDKit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

from molconf._errors import InputError
from molconf.chemistry.templates import Template, template_from_dictionary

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
    from rdkit.Chem import rdDistGeom, rdForceFieldHelpers

    if rdDistGeom.EmbedMolecule(graph, randomSeed=1) < 0:
        raise InputError(f"RDKit finds no shape for {component['id']}. Give its definition as CIF.")
    rdForceFieldHelpers.MMFFOptimizeMolecule(graph)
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
