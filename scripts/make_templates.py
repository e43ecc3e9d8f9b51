"""Write molconf/chemistry/templates.json from the wwPDB Chemical Component Dictionary (CC0).

Run `python scripts/make_templates.py` with biotite installed, which ships the dictionary.
"""

import json
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
from biotite.structure.info import get_from_ccd
from reference_geometry import targets
from scipy.optimize import least_squares

from molconf.chemistry.templates import Template, template_from_dictionary

STANDARD = "ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL".split()  # noqa: SIM905
MIRRORED = "DAL DAR DSG DAS DCY DGN DGL - DHI DIL DLE DLY MED DPN DPR DSN DTH DTR DTY DVA".split()  # noqa: SIM905
OTHERS = """A C G U I DA DC DG DT DU DI PSU 5MC 5CM 5MU OMC OMG 1MA 2MG M2G 7MG H2U BRU 8OG
MSE SEC SEP TPO PTR TYS HYP PCA CGU CSO CSD CME OCS KCX MLY M3L ALY FME
AIB ABU DBB DHA DBU ORN NLE NVA CIR SAR MLE MVA MAA FVA ACE FOR NH2 NME ETA HOH"""
# Pairs that the dictionary's ideal coordinates name the other way round from IUPAC (1998).
MISNAMED = {
    "ALA": "HB2/HB3",
    "ARG": "HB2/HB3 HG2/HG3 NH1/NH2 HH11/HH21 HH12/HH22 HH21/HH22",
    "GLN": "HE21/HE22",
    "ILE": "HG12/HG13 HG22/HG23 HD12/HD13",
    "LEU": "HB2/HB3 HD12/HD13 HD22/HD23",
    "LYS": "HZ2/HZ3",
    "MET": "HB2/HB3 HG2/HG3 HE2/HE3",
    "THR": "HG22/HG23",
    "VAL": "HG12/HG13 HG22/HG23",
    "G": "H21/H22",
    "DA": "H2'/H2''",
    "DC": "H2'/H2''",
    "DG": "H2'/H2'' H21/H22",
    "DT": "H5'/H5'' H72/H73 OP1/OP2",
}


def read(name: str) -> Template:
    def rows(category: str) -> list[dict[str, str]]:
        table = get_from_ccd(category, name) or {}
        columns = {key.lower(): table[key].as_array(str) for key in table}
        return [dict(zip(columns, map(str, row))) for row in zip(*columns.values())]

    return template_from_dictionary(
        rows("chem_comp")[0], rows("chem_comp_atom"), rows("chem_comp_bond")
    )


def corrected(template: Template) -> Template:
    """Move the atoms until the reference values hold, changing all else as little as possible."""
    names, xyz = template.atoms, template.xyz.copy()
    for pair in MISNAMED.get(template.name, "").split():
        swapped = [names.index(name) for name in pair.split("/")]
        xyz[swapped] = xyz[swapped[::-1]]
    base = template.letter if template.name in ("A", "C", "G", "U", "DA", "DC", "DG", "DT") else ""
    same_side_chain = template.name in STANDARD
    wanted = targets(template.kind, template.name if same_side_chain else base)
    bonds = np.array([bond[:2] for bond in template.bonds])
    neighbours = [
        [*bonds[bonds[:, 0] == k, 1], *bonds[bonds[:, 1] == k, 0]] for k in range(len(xyz))
    ]
    angles = np.array(
        [(a, k, b) for k, near in enumerate(neighbours) for a, b in combinations(near, 2)]
    )
    chains = np.array(
        [
            (a, b, c, d)
            for b, c in bonds
            for a in neighbours[b]
            for d in neighbours[c]
            if c != a != d != b
        ]
        + [(near[0], k, near[1], near[2]) for k, near in enumerate(neighbours) if len(near) == 3],
        int,
    ).reshape(-1, 4)

    def measure(points: np.ndarray) -> np.ndarray:
        arms = points[angles[:, [0, 2]]] - points[angles[:, [1]]]
        arms /= np.linalg.norm(arms, axis=2, keepdims=True)
        lengths = np.linalg.norm(points[bonds[:, 0]] - points[bonds[:, 1]], axis=1)
        volumes = np.linalg.det(np.diff(points[chains], axis=1))
        return np.r_[lengths, np.degrees(np.arccos(np.prod(arms, 1).sum(1))), volumes]

    goal = measure(xyz)
    flat = np.abs(goal[len(bonds) + len(angles) :]) < 0.1
    weight = np.r_[np.full(len(bonds), 300.0), np.full(len(angles), 0.2), np.where(flat, 30, 0.3)]
    for k, atoms in enumerate([*bonds, *angles]):
        if (value := wanted.get(tuple(names[atom] for atom in atoms))) is not None:
            goal[k], weight[k] = value, weight[k] * (1 if len(atoms) == 2 else 8)
    fit = least_squares(
        lambda x: np.r_[weight * (measure(x.reshape(-1, 3)) - goal), 0.01 * (x - xyz.ravel())],
        xyz.ravel(),
    )
    return replace(template, xyz=fit.x.reshape(-1, 3))


def main() -> None:
    standard = [corrected(read(name)) for name in STANDARD]
    mirrored = [
        replace(template, name=name, xyz=template.xyz * [-1, 1, 1])
        for name, template in zip(MIRRORED, standard)
        if name != "-"
    ]
    templates = standard + mirrored + [corrected(read(name)) for name in OTHERS.split()]
    lines = ",\n".join(
        json.dumps(template.to_json(), separators=(",", ":")) for template in templates
    )
    (Path(__file__).parents[1] / "molconf/chemistry/templates.json").write_text(f"[\n{lines}\n]\n")


if __name__ == "__main__":
    main()
