"""Bring peaks, shifts and any other restraints together as one experiment."""

import re
from functools import partial

import numpy as np

from molconf._codes import Note, Reason
from molconf._errors import InputError, plural
from molconf.chemistry.sequence import Chains
from molconf.experiment.decisions import with_decisions
from molconf.experiment.experiment import Experiment
from molconf.experiment.statements import Distance, Statements, mentions_in
from molconf.io.formats import STAR_FORMATS
from molconf.io.gathering import Reading, gather
from molconf.io.inputs import Input
from molconf.io.spectra import sparky
from molconf.io.spectra.decisions import is_peak_table, read_decisions
from molconf.io.tables.problem import TABLE

_PEAK_LOOP = re.compile(r"_nef_peak\.|_Spectral_peak_list\.", re.I)
_LONGEST_NOE = 8.0  # Å


def project_from(inputs: list[Input], reading: Reading, keep_assignments: bool) -> Experiment:
    """Read shifts and spectra, with the restraints that are used beside them."""
    tables = [one for one in inputs if one.is_file and one.has_text and is_peak_table(one.text)]
    others = [one for one in inputs if one not in tables]
    project = gather(others, reading, partial(read_for_peaks, keep_assignments=keep_assignments))
    for table in tables:
        project = with_decisions(project, table.name, read_decisions(table.text))
    return project


def read_for_peaks(
    one: Input, sequence: Chains | None, keep_assignments: bool = True
) -> list[Statements]:
    """Return what a file states, where peaks are expected: bare numbers are then a peak list."""
    if one.format == TABLE and one.is_file and sparky.is_bare_list(one.text):
        return [sparky.PEAKS.read(one.text, sequence)]
    if one.format == TABLE and one.table.header_with("resnum1", "resnum2") is None:
        raise InputError(
            f"{one.name} is in no format that molconf knows. Export peaks and shifts as NEF,"
            " NMR-STAR, XEASY, Sparky, NMRView, CcpNmr or NMRPipe files."
        )
    files = one.statements(sequence)
    for file in () if keep_assignments else files:
        _ignore_noes(file)
    return files


def _is_noe(distance: Distance) -> bool:
    """Hydrogen bonds, PREs and cross-links name another atom than a proton, or reach farther."""
    names = (mention.name.upper().lstrip("0123456789") for mention in mentions_in(distance))
    protons = all(name[:1] in "HQM" and name not in ("MG", "MN") for name in names)
    return protons and not _LONGEST_NOE < distance.upper < np.inf


def _ignore_noes(file: Statements) -> None:
    noes = sum(map(_is_noe, file.distances))
    file.distances = [distance for distance in file.distances if not _is_noe(distance)]
    file.set_aside[Reason("superseded", "NOE distances, ignored in favour of the peaks")] += noes
    if noes:
        text = f"{file.source}: ignored {plural(noes, 'NOE distance')}."
        file.notes.append(Note("assignments_ignored", f"{text} --keep-assignments uses them."))


def holds_only_peaks(one: Input) -> bool:
    """Return whether an input is a project that has peaks, but no NOE distances to fold."""
    if one.format not in STAR_FORMATS:
        return False
    files = one.statements(None)
    noes = any(_is_noe(distance) for file in files for distance in file.distances)
    return any(file.peak_lists for file in files) and not noes


def holds_peaks(one: Input) -> bool:
    """Return whether an input is a peak list, or a project that has one."""
    if one.format in STAR_FORMATS:
        return bool(_PEAK_LOOP.search(one.text.content))
    if one.format == TABLE:
        return one.is_file and sparky.is_bare_list(one.text)
    return one.format.holds == "spectra" and any(file.peak_lists for file in one.statements(None))
