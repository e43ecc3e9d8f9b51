"""Write restraints in the format that a file's name asks for."""

from pathlib import Path

from molconf._errors import InputError
from molconf.chemistry.molecule import ids_of
from molconf.io.restraints.cyana import companions, write_cyana
from molconf.io.restraints.nef import write_nef
from molconf.io.restraints.xplor import write_xplor
from molconf.io.structures.sequence import write_sequence
from molconf.io.tables.atom_pairs import write_atom_pairs
from molconf.io.tables.point_pairs import write_point_pairs
from molconf.io.text.files import FilePath, stem_of, suffix_of
from molconf.restraints.restraints import Restraints, as_problem


def restraint_paths(path: FilePath) -> list[Path]:
    """Every file that writing to `path` may create."""
    sequence = Path(path).with_name(stem_of(path) + ".seq")
    others = {
        ".nef": [],
        ".csv": [sequence],
        ".tbl": [sequence],
        ".upl": [sequence, *companions(path)],
    }
    if suffix_of(path) not in others:
        raise InputError(
            f"{path}: restraints are written as CSV, NEF, XPLOR or CYANA. End the name in .csv,"
            " .nef, .tbl or .upl."
        )
    return [Path(path), *others[suffix_of(path)]]


def write_restraints(path: FilePath, restraints: Restraints) -> list[Path]:
    """Write .csv, .nef, .tbl or .upl, and list the files written.

    A format that holds no sequence gets a .seq file beside it, which `fold` finds by itself.
    """
    paths, suffix, written = restraint_paths(path), suffix_of(path), [Path(path)]
    if ids_of(restraints.molecule) and suffix != ".csv":
        raise InputError(
            f"{path}: these points have no atom names, which this format needs. Write .csv."
        )
    if ids_of(restraints.molecule):
        write_point_pairs(path, as_problem(restraints))
    elif suffix == ".upl":
        written += write_cyana(path, restraints)
    else:
        {".csv": write_atom_pairs, ".nef": write_nef, ".tbl": write_xplor}[suffix](path, restraints)
    if suffix != ".nef" and (suffix != ".csv" or restraints.kind != "bounds"):
        write_sequence(paths[1], restraints.molecule)
        written.append(paths[1])
    return written
