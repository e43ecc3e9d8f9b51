"""Write restraints in the format that a file's name asks for."""

from pathlib import Path

from molconf._errors import InputError, warn
from molconf.chemistry.molecule import Molecule, ids_of
from molconf.experiment.experiment import experiment_of
from molconf.experiment.matching.matching import has_restraints
from molconf.experiment.restraints import Restraints
from molconf.io.formats import FORMATS
from molconf.io.restraints.cyana_writing import companions
from molconf.io.structures.sequence import write_sequence
from molconf.io.text.files import FilePath, stem_of, suffix_of
from molconf.io.text.format import Format


def restraint_paths(path: FilePath) -> list[Path]:
    """Every file that writing to `path` may replace, apart from a sequence."""
    return [Path(path), *(companions(path) if _writer_for(path).name == "CYANA" else [])]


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
    A .seq file that molconf did not write is never replaced.
    """
    write, suffix = _writer_for(path).write, suffix_of(path)
    assert write is not None
    if suffix != ".csv":
        require_atom_names(path, restraints.molecule)
    if suffix != ".nef" and experiment_of(restraints).spectra:
        if not has_restraints(restraints):
            raise InputError(f"{path}: there are only peaks and shifts to write. Write .nef.")
        warn(f"{path}: this format cannot hold the peaks and shifts. NEF can.")
    written = [Path(path), *write(path, restraints)]
    if suffix != ".nef" and (suffix != ".csv" or restraints.kind != "bounds"):
        sequence = Path(path).with_name(stem_of(path) + ".seq")
        if write_sequence(sequence, restraints.molecule):
            written.append(sequence)
        else:
            warn(f"{sequence} was left as it is. It will be read as the sequence of {path}.")
    return written
