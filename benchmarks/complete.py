"""How well `complete` rebuilds loops, side chains and backbones of crystal structures.

PDBFixer and FASPR run beside molconf if they are installed (`pip install pdbfixer pyfaspr`).
"""

import importlib.util
import io
import tempfile
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

import gemmi
import numpy as np

import molconf
from common import data, is_set_aside, listed, run, table, timed
from molconf.chemistry.torsions import dihedral_angles

BACKBONE = ("N", "CA", "C", "O")
Atoms = dict[tuple[int, str], np.ndarray]  # by residue number and name
SUMMARIES: list[dict] = []  # of molconf's runs, in order
Builder = Callable[[Path], gemmi.Structure]


def entries(name: str) -> list[dict[str, str]]:
    columns = ("pdb", "chain", "first", "last")
    return [dict(zip(columns, loop.split())) for loop in listed("entries")["loops"][name]]


def crystal(row: Mapping[str, str]) -> tuple[gemmi.Structure, range]:
    """Return the entry's standard amino acids, numbered in order; and the numbers of its loop.

    Each break starts a new chain, so that only the removed loop is missing.
    """
    source = gemmi.read_structure(str(data("parts", "crystals", f"{row['pdb']}.pdb.gz")))
    source.remove_alternative_conformations()
    source.remove_hydrogens()
    model, numbers, last = gemmi.Model(1), [], None
    for residue in (r for chain in source[0] if row["chain"] in (chain.name, "_") for r in chain):
        if residue.name == "MSE" and (selenium := residue.find_atom("SE", "*")):
            residue.name, selenium.name, selenium.element = "MET", "SD", gemmi.Element("S")
        known = gemmi.find_tabulated_residue(residue.name)
        if not (known.is_standard() and {*BACKBONE} <= {atom.name for atom in residue}):
            continue
        if last is None or last.dist(residue["N"][0].pos) > 2:
            model.add_chain(gemmi.Chain(chr(ord("A") + len(model))))
        last = residue["C"][0].pos
        numbers.append(str(residue.seqid))
        added = model[len(model) - 1].add_residue(residue)
        added.seqid, added.het_flag = gemmi.SeqId(len(numbers), " "), "A"
        added.subchain = added.segment = ""
    structure = gemmi.Structure()
    structure.add_model(model)
    structure.setup_entities()
    for chain in structure[0]:
        structure.get_entity_of(chain.get_polymer()).full_sequence = [r.name for r in chain]
    return structure, range(numbers.index(row["first"]) + 1, numbers.index(row["last"]) + 2)


def atoms_of(structure: gemmi.Structure) -> Atoms:
    """Number the residues in order, since a peer may renumber them."""
    residues = (residue for chain in structure[0] for residue in chain)
    return {
        (number, atom.name): np.array(atom.pos.tolist())
        for number, residue in enumerate(residues, 1)
        for atom in residue
        if atom.name != "OXT"
    }


def write_less(structure: gemmi.Structure, is_kept: Callable[[int, str], bool], path: Path) -> None:
    lines = structure.make_pdb_string().splitlines(True)
    kept = (
        one for one in lines if one[:4] != "ATOM" or is_kept(int(one[22:26]), one[12:16].strip())
    )
    path.write_text("".join(kept))


def by_molconf(path: Path) -> gemmi.Structure:
    ensemble = molconf.complete(path)
    SUMMARIES.append(ensemble.summary())
    return ensemble.to_gemmi()


def by_pdbfixer(path: Path) -> gemmi.Structure:
    from openmm.app import PDBFile
    from pdbfixer import PDBFixer

    fixer = PDBFixer(str(path))
    fixer.findMissingResidues()
    fixer.findMissingAtoms()
    fixer.addMissingAtoms(seed=0)
    PDBFile.writeFile(fixer.topology, fixer.positions, text := io.StringIO())
    return gemmi.read_pdb_string(text.getvalue())


def by_faspr(path: Path) -> gemmi.Structure:
    from pyfaspr import run_FASPR

    return gemmi.read_pdb_string(run_FASPR(pdb=path.read_text()))


def rmsd(built: Atoms, truth: Atoms, is_judged: Callable[[int, str], bool]) -> float:
    gaps = [built.get(key, np.full(3, np.inf)) - truth[key] for key in truth if is_judged(*key)]
    return float(np.sqrt(np.mean(np.square(gaps).sum(1))))


def chi_shares(built: Atoms, truth: Atoms) -> list[float]:
    """Return the shares of the side chains with χ1, and with χ1 and χ2, within 40°."""
    first, both = [], []
    for number in {number for number, _ in truth}:
        path = ["N", "CA", "CB"]
        for names in (("CG", "CG1", "OG", "OG1", "SG"), ("CD", "CD1", "OD1", "ND1", "SD")):
            path += [name for name in names if (number, name) in truth][:1]
        if len(path) < 4 or (number, "CB") not in truth:
            continue
        rows = np.lib.stride_tricks.sliding_window_view(np.arange(len(path)), 4)
        xyz = np.array([[atoms[number, name] for name in path] for atoms in (built, truth)])
        # The two sides of Asp, Phe and Tyr are alike.
        is_even = (number, "OD2") in truth or {(number, "CD2"), (number, "CZ")} <= truth.keys()
        periods = np.array([360, 180 if is_even else 360])[: len(rows)]
        misses = np.diff(dihedral_angles(xyz, rows), axis=0)[0] % periods
        right = np.minimum(misses, periods - misses) <= 40
        first.append(right[0])
        if len(right) > 1:
            both.append(right.all())
    return [float(np.mean(first)), float(np.mean(both))]


def measured(job: str, row: Mapping[str, str], builder: Builder) -> list[float]:
    """Return one entry's figures, and the seconds."""
    structure, loop = crystal(row)
    kept = {"side_chains": BACKBONE, "trace": ("CA",)}.get(job)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "given.pdb")
        write_less(structure, lambda k, name: name in kept if kept else k not in loop, path)
        result, seconds = timed(partial(builder, path))
    built, truth = atoms_of(result), atoms_of(structure)
    if job == "side_chains":
        return [*chi_shares(built, truth), seconds]
    if job == "trace":
        backbone = rmsd(built, truth, lambda _, name: name in BACKBONE)
        return [backbone, rmsd(built, truth, lambda *_: True), seconds]
    return [rmsd(built, truth, lambda k, name: k in loop and name in BACKBONE), seconds]


def judged(results: list[list[float]], summaries: list[dict]) -> str:
    """Say how many models have no fault, and how well the expected errors of loops held."""
    sound = sum("built_atoms_strained" not in one["note_codes"] for one in summaries)
    loops = [
        (result[0], piece["expected_error"], piece["guess"])
        for result, summary in zip(results, summaries)
        for piece in summary["built"]
        if piece["kind"] == "loop"
    ]
    if not loops:
        return f"{sound} sound"
    within = sum(error < 2 * expected for error, expected, _ in loops)
    trusted = [error for error, _, is_guess in loops if not is_guess]
    return (
        f"{sound} sound; {within} within twice the expected error; {len(trusted)} trusted, of which"
        f" {sum(error > 2.5 for error in trusted)} are over 2.5 Å off"
    )


def compare(job: str, figures: list[str], peers: Mapping[str, Builder]) -> None:
    builders = {name: peer for name, peer in peers.items() if importlib.util.find_spec(name)}
    loops = job if job.startswith("loops") else "loops12"

    def rows() -> Iterator[list[object]]:
        for title, is_aside in (("tuned on", False), ("set aside", True)):
            chosen = [row for row in entries(loops) if is_set_aside(loops, row["pdb"]) == is_aside]
            for name, builder in {"molconf": by_molconf, **builders}.items():
                results = [measured(job, row, builder) for row in chosen]
                medians = np.median(results, axis=0).tolist()
                verdicts = judged(results, SUMMARIES[-len(chosen) :]) if name == "molconf" else ""
                yield [f"{len(chosen)} {title}", name, *medians, verdicts]

    table(f"{job}, medians", ["Entries", "Program", *figures, "Seconds", "Verdicts"], rows())


def _loops(job: str) -> None:
    compare(job, ["Backbone RMSD"], {"pdbfixer": by_pdbfixer})


def loops8() -> None:
    _loops("loops8")


def loops12() -> None:
    _loops("loops12")


def loops14_17() -> None:
    _loops("loops14_17")


def side_chains() -> None:
    compare("side_chains", ["χ1", "χ1 and χ2"], {"pyfaspr": by_faspr})


def trace() -> None:
    compare("trace", ["Backbone RMSD", "Heavy-atom RMSD"], {})


if __name__ == "__main__":
    run(loops8, loops12, loops14_17, side_chains, trace)
