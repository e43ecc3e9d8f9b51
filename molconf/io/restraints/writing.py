"""Write restraints in the format that a file's name asks for."""

from pathlib import Path

from molconf._errors import InputError, warn
from molconf.chemistry.molecule import Molecule, ids_of
from molconf.experiment.experiment import experiment_of
from molconf.experiment.matching.matching import has_restraints
from molconf.experiment.restraints import Restraints
from molconf.io.formats import FORMATS
from molconf.io.outputs.plan import planning, write_text
from molconf.io.structures.sequence import sequence_text
from molconf.io.text.files import FilePath, stem_of, suffix_of
from molconf.io.text.format import Format


def require_restraint_path(path: FilePath) -> None:
    """Refuse a name whose suffix is that of no format in which restraints are written."""
    _writer_for(path)


def _writer_for(path: FilePath) -> Format:
    writers = {one.suffixes[0]: one for one in FORMATS if one.write}
    if suffix_of(path) not in writers:
        raise InputError(
            f"{path}: restraints cannot be written so. End the name in"
            f" {', '.join(sorted(writers))}."
        )
    return writers[suffix_of(path)]


def require_atom_names(path: FilePath, molecule: Molecule) -> None:
    """Refuse to write bare points in a format that names atoms."""
    if ids_of(molecule):
        raise InputError(
            f"{path}: these points have no atom names, which this format needs. Write .csv."
        )


def write_restraints(path: FilePath, restraints: Restraints) -> list[Path]:
    """Write .csv, .nef, .tbl or .upl, and list the files written.

    A format that holds no sequence gets a .seq file beside it, which `fold` finds by itself.
    A file beside it is replaced only if molconf wrote it and nobody has edited it since.

    Examples:
        >>> write_restraints("noe.nef", molconf.read_restraints("noe.upl"))  # doctest: +SKIP
    """
    write = _writer_for(path).write
    suffix = suffix_of(path)
    assert write is not None
    if suffix != ".csv":
        require_atom_names(path, restraints.molecule)
    if suffix != ".nef" and experiment_of(restraints).spectra:
        if not has_restraints(restraints):
            raise InputError(f"{path}: there are only peaks and shifts to write. Write .nef.")
        warn(f"{path}: this format cannot hold the peaks and shifts. NEF can.")
    with planning() as plan:
        written = [Path(path), *write(path, restraints)]
        if suffix == ".nef" or (suffix == ".csv" and restraints.kind == "bounds"):
            return written
        # It is found by its name, so it cannot take another.
        sequence = Path(path).with_name(stem_of(path) + ".seq")
        text = sequence_text(restraints.molecule)
        if plan.may_replace(sequence):
            write_text(sequence, text)
            written.append(sequence)
        elif not (sequence.is_file() and sequence.read_bytes() == text.encode()):
            warn(f"{sequence} was left as it is. It will be read as the sequence of {path}.")
    return written
