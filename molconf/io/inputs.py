"""From whatever a caller names (files, ids, objects) to its content."""

import io
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import gemmi
import numpy as np

import molconf_datasets
from molconf._errors import InputError
from molconf.chemistry.conformers import UNNAMED, template_from_drawing
from molconf.chemistry.molecule import Molecule, components_of, residues_of
from molconf.chemistry.selection import Selection
from molconf.chemistry.sequence import Chains
from molconf.chemistry.structure import Structure, declared_chains
from molconf.chemistry.templates import Template
from molconf.experiment.statements import Statements
from molconf.io.formats import FORMATS, STAR_FORMATS, format_of, statements_in
from molconf.io.restraints import cross_links
from molconf.io.restraints.distograms import DISTOGRAM, statements_of_matrix
from molconf.io.run import is_run, read_run
from molconf.io.spectra import star2
from molconf.io.structures import reading as structure
from molconf.io.structures.components import SMILES, named_smiles, read_components, smiles_lines
from molconf.io.structures.fetch import fetch, is_pdb_id
from molconf.io.structures.objects import is_structure_object, parse_object
from molconf.io.structures.reading import Choice
from molconf.io.structures.sdf import SmallMolecule
from molconf.io.structures.sequence import FASTA, PSF, read_sequence
from molconf.io.tables import atom_pairs
from molconf.io.tables.matrix import read_matrix
from molconf.io.tables.problem import TABLE
from molconf.io.text.delimited import Table, read_table
from molconf.io.text.files import FilePath, Text, read_open_file, read_text
from molconf.io.text.format import Format
from molconf.io.text.numbers import is_number
from molconf.io.text.workbook import sheet_as_text
from molconf.numerics.arrays import Floats

Source = Any  # a path, a PDB id, an open file, a table, a sequence, or another library's structure
_LETTERS = re.compile(r"[AC-IK-NP-WY]{2,}([/:][AC-IK-NP-WY]+)*")
_SMILES = re.compile(r"(Cl|Br|[BCNOFPSIcnops\d=#()/\\%-]|\[[^]]+\])+")


def flattened(sources: Iterable[Source]) -> list[Source]:
    """Return the sources as one list, with the members of any list or tuple in its place."""
    return [
        one
        for source in sources
        for one in (source if isinstance(source, list | tuple) else [source])
    ]


def sequence_inputs_of(option: Source | None) -> list["Input"]:
    """Return the inputs of a `sequence` option, which may be spelt out."""
    return (
        [] if option is None else [Input(one, may_be_sequence=True) for one in flattened([option])]
    )


def locate(source: FilePath) -> Path:
    """Return a file's path. A name that is no file may be a bundled example or a PDB id."""
    name = os.fspath(source)
    if Path(name).is_file():
        return Path(name)
    if name in molconf_datasets.EXAMPLES:
        return molconf_datasets.path(name)
    return fetch(name) if is_pdb_id(name) else Path(name)


def _spelt_out(source: Source, may_be_sequence: bool) -> tuple[str, Format] | None:
    """Return the text and format of a source that is a sequence or a SMILES string itself."""
    if type(source).__module__.startswith("Bio.Seq"):
        return f">{getattr(source, 'id', '')}\n{getattr(source, 'seq', source)}\n", FASTA
    if not isinstance(source, str) or os.path.lexists(source) or is_pdb_id(source):
        return None
    if may_be_sequence and _LETTERS.fullmatch(source):
        return f">\n{source}\n", FASTA
    return (source, SMILES) if _SMILES.fullmatch(source) and not source[0].isdigit() else None


def _is_residue_pair(row: Sequence[str]) -> bool:
    return len(row) == 3 and row[0].isdigit() and row[1].isdigit() and is_number(row[2])


def _calculated(molecule: Molecule, models: Floats, source: str) -> Structure:
    """Return molconf's own models as a structure. No file says which residues are ligands."""
    ligands = frozenset((r.chain, r.resnum) for r in residues_of(molecule) if r.kind == "other")
    return Structure(molecule, models, source, ligands=ligands)


class Input:
    """One source, read and recognised at most once.

    Where a sequence is expected, a string of letters that names no file `may_be_sequence`.
    """

    def __init__(self, source: Source, may_be_sequence: bool = False) -> None:
        self.source = source
        self._spelt = _spelt_out(source, may_be_sequence)
        self.is_file = isinstance(source, str | os.PathLike) and self._spelt is None
        self._is_open = hasattr(source, "read") and hasattr(source, "seekable")
        self._is_frame = hasattr(source, "to_csv")
        self._is_array = isinstance(source, np.ndarray)
        self.has_text = (
            self.is_file or self._is_open or self._is_frame or self._is_array or bool(self._spelt)
        )
        self.name = f"the {type(source).__name__} object"
        if isinstance(source, str | os.PathLike):
            self.name = os.fspath(source) if self.is_file else str(source)[:40]
        elif self._is_open and isinstance(getattr(source, "name", None), str):
            self.name = source.name
        if not (self.has_text or is_structure_object(source) or hasattr(source, "coordinates")):
            raise InputError(
                f"Cannot read {self.name}. Give a path, a PDB id, an open file, a DataFrame, or a"
                " structure of gemmi, Biopython, Biotite, MDAnalysis, MDTraj or RDKit."
            )

    @cached_property
    def text(self) -> Text:
        if self._spelt:
            return Text(self._spelt[0], self.name)
        if self._is_array:
            packed = io.BytesIO()
            np.save(packed, self.source, allow_pickle=False)
            return Text("", self.name, packed.getvalue())
        if self._is_frame:
            rows = list(self.source.index)
            columns = list(self.source.columns)
            labelled = rows != list(range(len(rows))) or rows == columns
            return Text(self.source.to_csv(index=labelled, lineterminator="\n"), self.name)
        if self._is_open:
            text = read_open_file(self.source, self.name)
        else:
            text = read_text(locate(self.source), containers=True)._replace(source=self.name)
        return sheet_as_text(text) if text.container and not DISTOGRAM.recognises(text) else text

    @cached_property
    def format(self) -> Format:
        if self._spelt:
            return self._spelt[1]
        if self._is_frame:
            return cross_links.FORMAT if cross_links.FORMAT.recognises(self.text) else TABLE
        is_saved = self.is_file and is_run(self.source)
        return format_of(self.text) if self.has_text and not is_saved else structure.MMCIF

    @property
    def is_molecule(self) -> bool:
        """Whether `structure` can read it."""
        return self.format.holds == "structure" or self.format == SMILES

    @cached_property
    def table(self) -> Table:
        return read_table(self.text)

    def structure(self, choice: Choice) -> Structure:
        if not self.is_molecule:
            raise InputError(
                f"{self.name} is not a PDB or mmCIF structure; it reads as {self.format.name}. Give"
                " a structure here."
            )
        if not (self.has_text or is_structure_object(self.source)):
            return _calculated(self.source.molecule, self.source.coordinates, self.name)
        if self.is_file and is_run(self.source):
            run = read_run(self.source)
            return _calculated(run["molecule"], run["coordinates"], self.name)
        parsed = self._parsed()
        if isinstance(parsed, SmallMolecule):
            return structure.small_structure(parsed, self.name, choice)
        return structure.structure_from(parsed, self.name, choice)

    def _parsed(self) -> gemmi.Structure | SmallMolecule:
        if self.format == SMILES:
            first, *others = (line.split()[0] for _, line in smiles_lines(self.text))
            if others:
                raise InputError(f"{self.name} holds several molecules. Give one in a file.")
            template = template_from_drawing(first, self.name)
            return SmallMolecule(template, template.xyz[None], is_generated=True)
        return self.format.read(self.text) if self.has_text else parse_object(self.source)

    def sequence(self, choice: Choice) -> tuple[Chains, Molecule | None]:
        """Return only names, numbering and declared links; the molecule gives the atoms' order."""
        if self.is_molecule:
            known = self.structure(replace(choice, model=1, ligands=True, water=False))
            return declared_chains(known), known.molecule
        if self.declares_sequence and (chains := self.format.read(self.text, None).chains):
            return chains, None
        if self.format == PSF:
            return PSF.read(self.text), None
        return read_sequence(self.text, [template.name for template in choice.components]), None

    @property
    def declares_sequence(self) -> bool:
        """Whether it is a NEF or NMR-STAR file, which holds its own."""
        return self.format in (*STAR_FORMATS, star2.ENTRY)

    def definition(self, name: str) -> Template | None:
        """Return an mmCIF entry's own definition of one of its components."""
        if name == UNNAMED and self.is_molecule:
            molecule = self.structure(Choice(1, ligands=True)).molecule
            return next((one for one in components_of(molecule) if one.name == name), None)
        with suppress(InputError):
            if self.is_file and not is_run(self.source) and self.format == structure.MMCIF:
                return read_components(self.text, [name])[0]
        return None

    def statements(self, sequence: Chains | None) -> list[Statements]:
        if self.format.holds in ("restraints", "spectra"):
            return statements_in(self.text, self.format, sequence)
        if (
            self.format == TABLE
            and (header := self.table.header_with("resnum1", "resnum2")) is not None
        ):
            return [atom_pairs.read_atom_statements(self.table, header)]
        if self.format != TABLE:
            raise InputError(
                f"{self.name} holds no restraints; it reads as {self.format.name}. Give a restraint"
                " file here."
            )
        if sequence is not None and len(self.table.rows) >= len(sequence.monomers) > 3:
            matrix = None
            with suppress(InputError):
                matrix = read_matrix(self.table)[1]
            if matrix is not None:
                return [statements_of_matrix(matrix, self.name, sequence)]
        if all(map(_is_residue_pair, self.table.rows)):
            raise InputError(
                f"{self.name} lists pairs of residues, but does not say what their numbers mean."
                " Add a first line that names the columns: 'resnum1 resnum2 upper' for limits in Å,"
                " or 'resnum1 resnum2 score' for cross-links."
            )
        raise InputError(
            f"{self.name} holds no restraints in a format that molconf knows:"
            f" {', '.join(one.name for one in FORMATS if one.holds == 'restraints')}. A table needs"
            " a header such as chain1,resnum1,atom1,chain2,resnum2,atom2,lower,upper or"
            " resnum1,resnum2,upper."
        )


def choice_of(
    model: int | None = None,
    chains: str | Sequence[str] | None = None,
    ligands: bool = False,
    water: bool = False,
    components: FilePath | Sequence[FilePath] = (),
) -> Choice:
    """Return what to take from a structure. The components' files are read here."""
    selection = Selection.parse(chains) if chains else None
    templates = tuple(
        template for source in flattened([components]) for template in _components(source)
    )
    return Choice(model, selection, ligands, water, templates)


def _components(source: FilePath) -> list[Template]:
    if template := named_smiles(os.fspath(source)):
        return [template]
    text = read_text(source)
    return (found.read if (found := format_of(text)).holds == "components" else read_components)(
        text
    )
