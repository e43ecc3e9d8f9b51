"""A project of any size: the bundled 1LCD and its simulated peaks, repeated along one chain."""

import gzip
from pathlib import Path

import gemmi
import numpy as np
import pynmrstar

import molconf_datasets

RESIDUES = 51
_APART = 60.0  # Å between the copies in the model
_PROTON_OFFSET = 0.15  # ppm, at most; each copy has its own shifts
_HEAVY_OFFSET = 1.5


def write_tandem(copies: int, folder: Path) -> tuple[Path, Path]:
    """Write the model and the NEF project, and return their paths."""
    model = folder / f"tandem{copies}.cif"
    project = model.with_suffix(".nef")
    _model(copies).make_mmcif_document().write_file(str(model))
    project.write_text(_project(copies).format(show_comments=False))
    return model, project


def _model(copies: int) -> gemmi.Structure:
    structure = gemmi.read_structure(str(molconf_datasets.path("1LCD_protein.pdb")))
    chain = structure[0][0]
    originals = [residue.clone() for residue in chain]
    for copy in range(1, copies):
        for original in originals:
            residue = chain.add_residue(original)
            residue.seqid.num += copy * RESIDUES
            for atom in residue:
                atom.pos.x += copy * _APART
    structure.entities.clear()
    structure.setup_entities()
    return structure


def _project(copies: int) -> pynmrstar.Entry:
    packed = molconf_datasets.path("1LCD_peaks.nef").read_bytes()
    entry = pynmrstar.Entry.from_string(gzip.decompress(packed).decode())
    offsets = np.random.default_rng(0).uniform(-1, 1, (copies, 2)) * [_PROTON_OFFSET, _HEAVY_OFFSET]
    for category in ("nef_sequence", "nef_chemical_shift", "nef_peak"):
        for loop in entry.get_loops_by_category(category):
            rows = [dict(zip(loop.tags, row)) for row in loop.data]
            loop.clear_data()
            for copy, (proton, heavy) in enumerate(offsets):
                for row in rows:
                    moved = _in_copy(row, copy, proton, heavy)
                    moved |= {tag: len(loop.data) + 1 for tag in ("index", "peak_id") if tag in row}
                    loop.data.append(list(moved.values()))
    return entry


def _in_copy(row: dict[str, str], copy: int, proton: float, heavy: float) -> dict[str, object]:
    """Return a residue, a shift or a peak with the numbers and the offsets of one copy."""
    offsets = {"position_1": heavy, "position_2": proton, "position_3": proton}
    offsets["value"] = proton if row.get("atom_name", "").startswith("H") else heavy
    moved: dict[str, object] = dict(row)
    for tag in offsets.keys() & row.keys():
        moved[tag] = f"{float(row[tag]) + offsets[tag]:.3f}"
    if "sequence_code" in row:
        moved["sequence_code"] = int(row["sequence_code"]) + copy * RESIDUES
    if "linking" in row:
        moved["linking"] = "."
    return moved
