"""From whatever a caller names (files, ids, objects) to its content."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import molconf_datasets
from molconf._errors import InputError
from molconf.chemistry.molecule import Molecule, residues_of
from molconf.chemistry.selection import Selection
from molconf.chemistry.sequence import Chains
from molconf.chemistry.structure import Structure, declared_chains
from molconf.chemistry.templates import Template
from molconf.experiment.statements import Statements
from molconf.io.formats import FORMATS, STAR_FORMATS, format_of, statements_in
from molconf.io.restraints import cross_links
from molconf.io.restraints.contacts import DISTOGRAM
from molconf.io.run import is_run, read_run
from molconf.io.spectra import star2
from molconf.io.structures import reading as structure
from molconf.io.structures.components import named_smiles, read_components
from molconf.io.structures.fetch import fetch, is_pdb_id
from molconf.io.structures.reading import Choice
from molconf.io.structures.sequence import PSF, read_sequence
from molconf.io.tables import atom_pairs
from molconf.io.tables.problem import TABLE
from molconf.io.text.delimited import Table, read_table
from molconf.io.text.files import FilePath, Text, read_text
from molconf.io.text.format import Format
from molconf.io.text.numbers import is_number
from molconf.io.text.workbook import sheet_as_text
from molconf.numerics.arrays import Floats

Source = Any  # a path, a PDB id, a DataFrame, or a gemmi or Bio.PDB structure


def flattened(sources: Iterable[Source]) -> list[Source]:
    """Return the sources as one list, with the members of any list or tuple in its place."""
    return [
        one
        for source in sources
        for one in (source if isinstance(source, list | tuple) else [source])
    ]


def locate(source: FilePath) -> Path:
    """Return a file's path. A name that is no file may be a bundled example or a PDB id."""
    name = os.fspath(source)
    if Path(name).is_file():
        return Path(name)
    if name in molconf_datasets.EXAMPLES:
        return molconf_datasets.path(name)
    return fetch(name) if is_pdb_id(name) else Path(name)


def _is_residue_pair(row: Sequence[str]) -> bool:
    return len(row) == 3 and row[0].isdigit() and row[1].isdigit() and is_number(row[2])


def _calculated(molecule: Molecule, models: Floats, source: str) -> Structure:
    """Return molconf's own models as a structure. No file says which residues are ligands."""
    ligands = frozenset((r.chain, r.resnum) for r in residues_of(molecule) if r.kind == "other")
    return Structure(molecule, models, source, ligands=ligands)


class Input:
    """One source, read and recognised at most once."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.is_file = isinstance(source, str | os.PathLike)
        self.name = os.fspath(source) if self.is_file else f"the {type(source).__name__} object"
        self._is_frame = hasattr(source, "to_csv")
        if not (
            self.is_file
            or self._is_frame
            or structure.is_structure_object(source)
            or hasattr(source, "molecule")
        ):
            raise InputError(
                f"Cannot read {self.name}. Give a path, a PDB id, a DataFrame, or a gemmi or"
                " Bio.PDB structure."
            )

    @cached_property
    def text(self) -> Text:
        if self._is_frame:
            rows = list(self.source.index)
            columns = list(self.source.columns)
            labelled = rows != list(range(len(rows))) or rows == columns
            return Text(self.source.to_csv(index=labelled, lineterminator="\n"), self.name)
        text = read_text(locate(self.source), containers=True)._replace(source=self.name)
        return sheet_as_text(text) if text.container and not DISTOGRAM.recognises(text) else text

    @cached_property
    def format(self) -> Format:
        if self._is_frame:
            return cross_links.FORMAT if cross_links.FORMAT.recognises(self.text) else TABLE
        return format_of(self.text) if self.is_file and not is_run(self.source) else structure.MMCIF

    @cached_property
    def table(self) -> Table:
        return read_table(self.text)

    def structure(self, choice: Choice) -> Structure:
        if self.format.holds != "structure":
            raise InputError(
                f"{self.name} is not a PDB or mmCIF structure; it reads as {self.format.name}. Give"
                " a structure here."
            )
        if hasattr(self.source, "molecule"):
            return _calculated(self.source.molecule, self.source.coordinates, self.name)
        if not self.is_file:
            return structure.structure_from(structure.parse_object(self.source), self.name, choice)
        if is_run(self.source):
            run = read_run(self.source)
            return _calculated(run["molecule"], run["coordinates"], self.name)
        return structure.structure_from(self.format.read(self.text), self.name, choice)

    def sequence(self, choice: Choice) -> tuple[Chains, Molecule | None]:
        """Return only names, numbering and declared links; the molecule gives the atoms' order."""
        if self.format.holds == "structure":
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
