"""How well `dock` places two parts that were turned at random, by DockQ."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import gemmi
import numpy as np
from scipy.spatial.transform import Rotation

import molconf
from common import data, is_set_aside, run, table

ACCEPTABLE = 0.23
MEDIUM = 0.49
EXAMPLES = {
    "antibody-antigen": ("4G6K* 4I1B* *.tbl*", "4G6M*", {}),
    "protein-DNA": ("cro.pdb* dna* *.tbl", "target*", {}),
    "protein-homotrimer": ("1qu9_A.* *.tbl*", "1qu9_ABC*", {"symmetry": "C3"}),
    "protein-peptide": ("1NX1* DAID* *.tbl", "1nx1*", {}),
    "protein-protein": ("e2aP* hpr* *.tbl", "*1GGR*", {}),
}


class Case(NamedTuple):
    parts: list[gemmi.Chain]
    restraints: Path
    reference: Path
    is_aside: bool


def chains_in(path: Path) -> list[gemmi.Chain]:
    return [chain.clone() for chain in gemmi.read_structure(str(path))[0]]


def docked(case: Case) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{k}.pdb") for k in range(2)]
        for chain, path in zip(case.parts, paths):
            structure = gemmi.Structure()
            structure.add_model(gemmi.Model(1)).add_chain(chain)
            turn = gemmi.Mat33(Rotation.random(random_state=rng).as_matrix().tolist())
            structure[0].transform_pos_and_adp(gemmi.Transform(turn, gemmi.Vec3(0, 0, 0)))
            structure.setup_entities()
            structure.write_pdb(str(path))
        return molconf.dock(*paths, case.restraints, reference=case.reference).summary()


def measure(title: str, cases: list[Case]) -> None:
    def rows() -> Iterator[list[object]]:
        for name, is_aside in (("tuned on", False), ("set aside", True)):
            summaries = [docked(case) for case in cases if case.is_aside == is_aside]
            first = np.array([summary["dockq"] for summary in summaries])
            best = np.array([max(pose["dockq"] for pose in one["poses"]) for one in summaries])
            trusted = np.array([summary["verdict"]["trusted"] for summary in summaries])
            is_right = first >= ACCEPTABLE
            counts = (
                is_right,
                first >= MEDIUM,
                best >= ACCEPTABLE,
                trusted & is_right,
                trusted & ~is_right,
            )
            seconds = float(np.median([summary["seconds"] for summary in summaries]))
            yield [f"{len(first)} {name}", *(int(flags.sum()) for flags in counts), seconds]

    header = (
        "Cases,First acceptable,First medium,Acceptable in ten,Trusted and right,Trusted and wrong"
    )
    table(title, [*header.split(","), "Seconds"], rows())


def interfaces() -> None:
    cases = []
    for folder in sorted(data("parts", "complexes").iterdir()):
        first, second, restraints, reference = (
            next(folder.glob(pattern)) for pattern in ("*_r_u*", "*_l_u*", "*ambig*", "*target*")
        )
        parts = [chains_in(first)[0], chains_in(second)[0]]
        cases.append(Case(parts, restraints, reference, is_set_aside("interfaces", folder.name)))
    measure("Unbound parts, with the residues of the true interface", cases)


def cross_links() -> None:
    folder = data("parts", "crosslinks", "simulated")
    cases = []
    for kind in ("6-10", "more_than_10", "test_FP"):
        for links in sorted((folder / "DSSO" / kind).iterdir()):
            reference = folder / "pdbs" / f"{links.name[:4]}.pdb.gz"
            is_aside = is_set_aside("cross_links", links.name[:4])
            cases.append(Case(chains_in(reference), links, reference, is_aside))
    measure("Bound parts, with simulated DSSO links", cases)


def examples() -> None:
    def rows() -> Iterator[list[object]]:
        for name, (inputs, reference, options) in EXAMPLES.items():
            folder = data("parts", "examples", name)
            paths = [path for pattern in inputs.split() for path in sorted(folder.glob(pattern))]
            found = molconf.dock(
                *paths, reference=next(folder.glob(reference)), **options
            ).summary()
            best = max(pose["dockq"] for pose in found["poses"])
            yield [
                name,
                found["dockq"],
                best,
                "yes" if found["verdict"]["trusted"] else "no",
                found["seconds"],
            ]

    table("HADDOCK's examples", ["Example", "First", "Best of ten", "Trusted", "Seconds"], rows())


if __name__ == "__main__":
    warnings.simplefilter("ignore", molconf.InputWarning)
    run(interfaces, cross_links, examples)
