"""Write CYANA's upper limits, with its lower limits, angles and RDCs beside them."""

import re
from math import inf, isnan
from pathlib import Path

from molconf._errors import InputError, warn
from molconf.chemistry.torsions import torsion_name
from molconf.experiment.experiment import experiment_of
from molconf.experiment.restraints import Restraints, limits_of
from molconf.experiment.wildcards import Wildcards, warn_of_loss
from molconf.io.outputs.plan import current_plan, write_text
from molconf.io.text.files import FilePath, stem_of

SIMULATED = "# Simulated by molconf"
TENSOR_TAGS = ("tensor_magnitude", "tensor_rhombicity", "tensor_sequence_code")


def companions(path: FilePath) -> list[Path]:
    """Return the files that go with a .upl: lower limits, angles and RDCs."""
    return [Path(path).with_name(stem_of(path) + suffix) for suffix in (".lol", ".aco", ".rdc")]


def write_cyana(path: FilePath, restraints: Restraints) -> list[Path]:
    """Write the upper limits to `path`, and any other restraints beside it; list those files."""
    molecule = restraints.molecule
    names = Wildcards(restraints, "")
    several = len(set(molecule.chain.tolist())) > 1

    def residue(chain: str, resnum: str, resname: str) -> str:
        if several and not re.fullmatch("[A-Za-z]{1,4}", chain):
            raise InputError(
                f"{path}: CYANA cannot hold the chain name {chain!r}. Write NEF instead."
            )
        return f"{(chain if several else '') + resnum:>4} {resname:<4}"

    uppers: list[str] = []
    lowers: list[str] = []
    angles = []
    for row, lower, upper, alternatives in zip(
        restraints.distances, *limits_of(restraints), names.alternatives()
    ):
        pairs = [" ".join(f"{residue(*m[:3])} {m.name:<5}" for m in pair) for pair in alternatives]
        weight = f" {row['weight']:g}" if row["weight"] != 1 else ""
        for lines, limit in ((uppers, upper), (lowers, lower)):
            if 0 < limit < inf:
                lines += [
                    f"{pairs[0]} {limit:7.3f}{weight}",
                    *(f"{pair} {0:7.3f}" for pair in pairs[1:]),
                ]
    choices = restraints.dihedral_choices.tolist()
    before: list[int] = []
    for lower, upper, weight, _, _, atoms, *choice in restraints.dihedrals.tolist() + choices:
        if named := torsion_name(molecule, list(atoms)):
            marks = (" type=2" if choice else "") + (
                " OR" if choice[:1] == before[:1] and choice != before else ""
            )
            angles.append(
                f"{residue(*named[0][:3])} {named[1]:<6} {lower:8.2f} {upper:8.2f}"
                f" {weight:g}{marks}"
            )
            before = choice
    rdcs = [
        " ".join(f"{residue(*m[:3])} {m.name:<5}" for m in (names.mentions[a] for a in atoms))
        + f" {value:8.3f} {0 if isnan(error) else error:6.3f} {weight:g} {medium + 1}"
        for value, error, weight, _, _, atoms, medium in restraints.rdcs.tolist()
    ]
    rdcs = _orientations(path, restraints) + rdcs
    warn_of_loss(path, restraints, "CYANA")
    if lost := len(restraints.dihedrals) + len(choices) - len(angles):
        warn(
            f"{path}: {lost} dihedrals have no CYANA name and were not written. NEF and XPLOR can"
            " hold them."
        )
    heading = [SIMULATED if restraints.simulated else "# Written by molconf"]
    beside = [
        (current_plan().unnamed(other), lines)
        for other, lines in zip(companions(path), (lowers, angles, rdcs))
        if lines
    ]
    for target, lines in [(Path(path), uppers), *beside]:
        write_text(target, "\n".join(heading + lines) + "\n")
    return [other for other, _ in beside]


def _orientations(path: FilePath, restraints: Restraints) -> list[str]:
    """Return the lines with which a .rdc file opens, where the tensors were read from a file."""
    lines = []
    rdcs = restraints.rdcs
    lists = experiment_of(restraints).lists
    for medium in sorted(set(rdcs["medium"].tolist())):
        file, line = rdcs[rdcs["medium"] == medium][["file", "line"]][0].tolist()
        tags = {
            tag: value
            for restraint_list in lists
            if restraint_list.source == restraints.files[file]
            and restraint_list.first_line <= line <= restraint_list.last_line
            for tag, value in restraint_list.tags
        }
        if {*TENSOR_TAGS} <= tags.keys():
            lines.append(" ".join([str(medium + 1), *(tags[tag] for tag in TENSOR_TAGS)]))
        else:
            warn(
                f"{path}: CYANA needs a line for orientation {medium + 1} at the top of the .rdc"
                " file. Add its number, magnitude, rhombicity and ORI residue."
            )
    return lines
