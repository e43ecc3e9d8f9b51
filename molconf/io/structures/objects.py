"""Structures from other libraries' objects. molconf requires none of them for this."""

import io
import re
from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any

import gemmi
import numpy as np

from molconf._errors import InputError
from molconf.chemistry.conformers import has_shape, template_from_rdkit
from molconf.chemistry.molecule import split_resnum
from molconf.io.structures.reading import parse_mmcif
from molconf.io.structures.sdf import SmallMolecule
from molconf.io.text.files import Text
from molconf.numerics.arrays import Floats

_Row = tuple[str, str, str, str, str, float]  # chain, number, residue, atom, element and B


def is_structure_object(source: object) -> bool:
    """Return whether it is a structure, or a part of one, of a library that molconf knows."""
    return _reader_for(source) is not None


def parse_object(source: Any) -> gemmi.Structure | SmallMolecule:
    """Return a copy as a gemmi structure; or a molecule with its bonds, if it has no names."""
    reader = _reader_for(source)
    assert reader is not None
    return reader(source)


def _reader_for(source: object) -> Callable[[Any], Any] | None:
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    readers = (
        ("Bio", ("get_atoms",), _from_biopython),
        ("biotite", ("coord",), _from_biotite),
        ("MDAnalysis", ("atoms",), _from_mdanalysis),
        ("mdtraj", ("xyz",), _from_mdtraj),
        ("rdkit", ("GetConformers",), _from_rdkit),
    )
    for library, marks, reader in readers:
        if library in libraries and any(hasattr(source, mark) for mark in marks):
            return reader
    kinds = gemmi.Structure | gemmi.Model | gemmi.Chain | gemmi.ResidueSpan | gemmi.Residue
    return _from_gemmi if isinstance(source, kinds) else None


def _from_gemmi(source: Any) -> gemmi.Structure:
    if isinstance(source, gemmi.Structure):
        return source.clone()
    if isinstance(source, gemmi.ResidueSpan | gemmi.Residue):
        residues = [source] if isinstance(source, gemmi.Residue) else list(source)
        source = gemmi.Chain("A")
        source.append_residues(residues)
    structure = gemmi.Structure()
    if isinstance(source, gemmi.Chain):
        structure.add_model(gemmi.Model(1)).add_chain(source)
    else:
        structure.add_model(source)
    return structure


def _from_biopython(source: Any) -> gemmi.Structure:
    from Bio.PDB.mmcifio import MMCIFIO

    writer = MMCIFIO()
    buffer = io.StringIO()
    writer.set_structure(source)
    writer.save(buffer)
    # Biopython numbers entities in a way of its own; gemmi tells polymers apart better without.
    structure = parse_mmcif(
        Text(re.sub(r"^data_.*", "data_model", buffer.getvalue()), "The Bio.PDB structure")
    )
    structure.entities.clear()
    return structure


def _from_biotite(array: Any) -> gemmi.Structure:
    numbers = np.char.add(array.res_id.astype(str), array.ins_code)
    b_factors = getattr(array, "b_factor", np.zeros(len(numbers)))
    columns = array.chain_id, numbers, array.res_name, array.atom_name, array.element, b_factors
    return _from_rows(zip(*columns), array.coord.reshape(-1, len(numbers), 3))


def _from_mdanalysis(source: Any) -> gemmi.Structure:
    """A universe gives all its frames, and a group of atoms the present one."""
    atoms = source.atoms

    def column(*names: str, missing: Any = "") -> Any:
        found = (getattr(atoms, name) for name in names if hasattr(atoms, name))
        return next((values for values in found if any(values)), [missing] * len(atoms))

    if not (hasattr(atoms, "names") and hasattr(atoms, "resnames")):
        raise InputError(
            "The MDAnalysis object has no atom or residue names. Load it with a topology."
        )
    numbers = [f"{number}{code}" for number, code in zip(atoms.resids, column("icodes"))]
    chains = ["A" if name == "SYSTEM" else name for name in column("chainIDs", "segids")]
    columns = chains, numbers, atoms.resnames, atoms.names, column("elements")
    frames = [atoms.positions]
    if hasattr(source, "trajectory"):
        present = source.trajectory.frame
        frames = [atoms.positions for _ in source.trajectory]
        source.trajectory[present]
    return _from_rows(zip(*columns, column("tempfactors", missing=0.0)), np.array(frames))


def _from_mdtraj(trajectory: Any) -> gemmi.Structure:
    def row_of(atom: Any) -> _Row:
        chain = atom.residue.chain
        name = getattr(chain, "chain_id", None) or chr(ord("A") + chain.index % 26)
        element = atom.element.symbol if atom.element else ""
        return name, str(atom.residue.resSeq), atom.residue.name, atom.name, element, 0.0

    return _from_rows(map(row_of, trajectory.topology.atoms), 10 * trajectory.xyz)  # from nm


def _from_rdkit(graph: Any) -> gemmi.Structure | SmallMolecule:
    conformers = np.array([conformer.GetPositions() for conformer in graph.GetConformers()])
    named = [atom.GetPDBResidueInfo() for atom in graph.GetAtoms()]
    if has_shape(graph) and all(named) and len({one.GetResidueNumber() for one in named}) > 1:
        rows = (
            (
                one.GetChainId(),
                f"{one.GetResidueNumber()}{one.GetInsertionCode()}",
                one.GetResidueName(),
                one.GetName(),
                atom.GetSymbol(),
                one.GetTempFactor(),
            )
            for one, atom in zip(named, graph.GetAtoms())
        )
        return _from_rows(rows, conformers)
    template = template_from_rdkit(graph, "The RDKit molecule")
    if has_shape(graph):
        return SmallMolecule(template, conformers)
    return SmallMolecule(template, template.xyz[None], is_generated=True)


def _from_rows(rows: Iterable[_Row], models: Floats) -> gemmi.Structure:
    model = gemmi.Model(1)
    for (chain, resnum, resname), atoms in groupby(
        rows, lambda row: [str(x).strip() for x in row[:3]]
    ):
        if not len(model) or model[len(model) - 1].name != chain:
            model.add_chain(gemmi.Chain(chain))
        number, code = split_resnum(resnum) or (0, "")
        residue = gemmi.Residue()
        residue.name, residue.seqid = resname, gemmi.SeqId(number, code or " ")
        for *_, name, element, b_factor in atoms:
            atom = gemmi.Atom()
            atom.name, atom.element = str(name).strip(), gemmi.Element(str(element) or "X")
            atom.occ, atom.b_iso = 1.0, float(b_factor)
            residue.add_atom(atom)
        model[len(model) - 1].add_residue(residue)
    structure = gemmi.Structure()
    for model.num, xyz in enumerate(models.tolist(), 1):
        for site, position in zip(model.all(), xyz):
            site.atom.pos = gemmi.Position(*position)
        structure.add_model(model)
    return structure
