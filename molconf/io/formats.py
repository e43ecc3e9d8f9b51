"""Every format that molconf reads, in the order in which they are tried."""

from molconf._codes import Note, Reason
from molconf._errors import InputError
from molconf.chemistry.sequence import Chains
from molconf.experiment.statements import Statements
from molconf.io.restraints import (
    amber,
    contacts,
    cross_links,
    cyana,
    distograms,
    gromacs,
    meld,
    pair_lists,
    rosetta,
    talos,
    xplor,
)
from molconf.io.restraints.sections import is_deposited, read_sections
from molconf.io.restraints.star import nef, nmrstar
from molconf.io.spectra import ccpn, nmrpipe, nmrview, sparky, star2, xeasy, xml_peaks
from molconf.io.spectra.star import add_spectra
from molconf.io.structures import components, library, reading, sdf, sequence
from molconf.io.tables import problem
from molconf.io.text.files import Text, suffix_of
from molconf.io.text.format import Format

# These may share a file. Those with the stricter syntax take their lines first.
SECTIONS = (
    amber.FORMAT,
    gromacs.FORMAT,
    talos.FORMAT,
    xplor.FORMAT,
    rosetta.FORMAT,
    cyana.FORMAT,
    pair_lists.FORMAT,
)
STAR_FORMATS = (nef.FORMAT, nmrstar.FORMAT)
FORMATS = (
    distograms.DISTOGRAM,
    problem.TABLE,
    *STAR_FORMATS,
    reading.MMCIF,
    components.CIF,
    reading.PDB,
    sdf.SDF,
    sequence.PSF,
    library.FORMAT,
    xml_peaks.TOPSPIN,
    xml_peaks.ARIA,
    star2.ENTRY,
    nmrpipe.PEAKS,
    nmrpipe.SHIFTS,
    ccpn.PEAKS,
    xeasy.PEAKS,
    xeasy.SHIFTS,
    nmrview.PEAKS,
    nmrview.SHIFTS,
    sparky.PEAKS,
    sparky.SHIFTS,
    star2.ROWS,
    contacts.RR,
    cross_links.FORMAT,
    meld.FORMAT,
    *SECTIONS,
    contacts.SECONDARY,
    sequence.FASTA,
    sequence.SEQ,
    components.SMILES,
)


def format_of(text: Text) -> Format:
    """Return a text's format, as its content shows it.

    The name decides only where the content does not, as in a file of comments.
    """
    if problem.TABLE.recognises(text):  # spares a large table every other search
        return cross_links.FORMAT if cross_links.FORMAT.recognises(text) else problem.TABLE
    if is_deposited(text):
        return xplor.FORMAT
    named = (one for one in FORMATS if suffix_of(text.source) in one.suffixes)
    return next((one for one in FORMATS if one.recognises(text)), None) or next(
        named, problem.TABLE
    )


def statements_in(text: Text, found: Format, chains: Chains | None) -> list[Statements]:
    """Return what is stated in a file of this format, section by section."""
    if found in SECTIONS:
        return read_sections(text, (*STAR_FORMATS, *SECTIONS), chains)
    file = found.read(text, chains)
    if found in STAR_FORMATS:
        try:
            add_spectra(text, file)
        except (
            InputError
        ) as fault:  # real files often break the syntax in loops that fold can spare
            if not file.distances:
                raise
            file.set_aside[
                Reason("unreadable", "lists of shifts or peaks that cannot be read")
            ] += 1
            file.notes.append(
                Note("partly_read", f"Shifts and peaks were read only as far as {fault}")
            )
    return [file]
