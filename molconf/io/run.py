"""Saved runs in HDF5. docs/formats.md describes the layout."""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from molconf import _limits
from molconf._errors import InputError
from molconf.chemistry.molecule import AnnotatedMolecule, components_of, ids_of
from molconf.chemistry.templates import Template
from molconf.edm.result import Alternative
from molconf.experiment.experiment import Experiment
from molconf.experiment.held import Held
from molconf.experiment.kinds import KINDS
from molconf.experiment.restraints import Restraints
from molconf.experiment.spectra import AssignedPeaks
from molconf.io.outputs.plan import current_plan
from molconf.io.run_codes import codes_in, with_codes
from molconf.io.run_spectra import migrate_peaks, spectra_as_json, spectra_from_json
from molconf.io.text.files import FilePath
from molconf.validation.built import Built
from molconf.validation.comparison import Comparison
from molconf.validation.findings import Findings
from molconf.validation.poses import Docked

FORMAT_VERSION = 4
_PACKED_FROM = 512  # bytes; a smaller dataset gains nothing from compression
_SIGNATURE = b"\x89HDF\r\n\x1a\n"

_RESTRAINT_TABLES = [name for kind in KINDS for name in (kind.name, *kind.beside)]
# Version 4, spelt out so that a change to a class cannot change the format unnoticed.
# For each group: its datasets, then the keys of its JSON dataset "details".
# Entries that an older version lacks take the classes' defaults; see also `migrate_peaks`.
_LAYOUT = {
    "ensemble": (
        "coordinates energies history unrefined outliers loose residue_errors dihedral_outliers",
        (
            "source radius converged attempts seconds options versions notes expected_error doubts"
            " details"
        ),
    ),
    "molecule": ("chain resnum resname name element links", "cis"),
    "restraints": (
        " ".join(["pairs starts stereo", *_RESTRAINT_TABLES]),
        "kind centroids files simulated skipped unmatched notes symmetry",
    ),
    "comparison": ("atoms reference errors", "source rmsd backbone_rmsd core_rmsd unrefined_rmsd"),
    "alternatives": ("points positions", "motion shift cost"),
    "built": ("atoms b_factors occupancies", "cell space_group"),
    "docked": ("parts links space", ""),
    "held": ("coordinates bodies", ""),
    "peaks": ("peaks shifts", "lists spectra"),
}


def is_run(path: FilePath) -> bool:
    """Return whether a file is HDF5, or is named as if it were."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return file.read(8) == _SIGNATURE or Path(path).suffix.lower() in (".h5", ".hdf5")


def _checksum(arrays: dict[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(name.encode() + arrays[name].tobytes())
    return digest.hexdigest()


def write_run(path: FilePath, findings: Findings) -> None:
    """Save in the current format version."""
    import h5py

    arrays: dict[str, np.ndarray] = {}

    def put(group: str, holder: object, **more: Any) -> None:
        datasets, details = (names.split() for names in _LAYOUT[group.split("/")[0]])
        for name in datasets:
            if (values := getattr(holder, name)) is not None:
                arrays[f"{group}/{name}"] = (
                    np.char.encode(values) if values.dtype.kind == "U" else values
                )
        text = json.dumps({name: getattr(holder, name) for name in details} | more)
        arrays[f"{group}/details"] = np.array([text.encode()])

    molecule = findings.molecule
    put("ensemble", findings)
    put(
        "molecule",
        molecule,
        components=[t.to_json() for t in components_of(molecule)],
        ids=ids_of(molecule),
    )
    for name in ("restraints", "comparison", "peaks", "built", "docked"):
        if getattr(findings, name) is not None:
            put(name, getattr(findings, name))
    if findings.restraints is not None and findings.restraints.held:
        put("held", findings.restraints.held)
    if isinstance(findings.restraints, Experiment):
        are_derived = findings.restraints.dihedrals_from_shifts
        put("restraints", findings.restraints, dihedrals_from_shifts=are_derived)
        text = spectra_as_json(findings.restraints).encode()
        arrays["restraints/spectra"] = np.frombuffer(text, np.uint8)
    arrays["codes"] = np.frombuffer(json.dumps(codes_in(findings)).encode(), np.uint8)
    for number, alternative in enumerate(findings.alternatives):
        put(f"alternatives/{number}", alternative)
    # It is built in memory, since HDF5 crashes on a full disk. The 1.10 layout is the smallest.
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        file.attrs.update(
            format=np.bytes_("molconf run"),
            format_version=FORMAT_VERSION,
            sha256=np.bytes_(_checksum(arrays)),
        )
        for name, values in arrays.items():
            if values.nbytes > _PACKED_FROM:
                file.create_dataset(name, data=values, compression="gzip", shuffle=True)
            else:
                file.create_dataset(name, data=values)
    current_plan().write(Path(path), image.getvalue())


def read_run(path: FilePath) -> dict[str, Any]:
    """Read a saved run of any version, and return the fields of its `Findings`."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file. Check the name and the folder.")
    try:
        return _fields(_read_arrays(path))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged or is not a saved run ({error}). Restore it from a copy, or fold"
            " again."
        ) from None


def _read_arrays(path: FilePath) -> dict[str, np.ndarray]:
    import h5py

    with h5py.File(path, "r") as file:
        if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this molconf reads up to"
                f" {FORMAT_VERSION}. Upgrade molconf."
            )
        names: list[str] = []
        file.visit(names.append)
        datasets = {name: file[name] for name in names if isinstance(file[name], h5py.Dataset)}
        size = sum(dataset.nbytes for dataset in datasets.values())
        _limits.require_at_most(
            size,
            8 * _limits.UNPACKED_BYTES,
            f"{path}: bytes when unpacked",
            "It is probably damaged.",
        )
        arrays = {name: dataset[()] for name, dataset in datasets.items()}
        if _checksum(arrays).encode() != file.attrs["sha256"]:
            raise ValueError("its checksum does not match")
    return arrays


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _frozen(inner) for name, inner in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _fields(arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    def get(group: str) -> dict[str, Any]:
        found = {
            name: _frozen(value)
            for name, value in json.loads(arrays[f"{group}/details"][0]).items()
        }
        for name in _LAYOUT[group.split("/")[0]][0].split():
            if (values := arrays.get(f"{group}/{name}")) is not None:
                found[name] = np.char.decode(values) if values.dtype.kind == "S" else values
        return found

    columns = get("molecule")
    components = tuple(map(Template.from_json, columns.pop("components")))
    ids = columns.pop("ids")
    molecule = AnnotatedMolecule(**columns, components=components, ids=ids)
    count = len({name.split("/")[1] for name in arrays if name.startswith("alternatives/")})
    peaks = AssignedPeaks(**get("peaks")) if "peaks/details" in arrays else None
    spectra = {}
    if "restraints/spectra" in arrays:
        spectra = spectra_from_json(arrays["restraints/spectra"].tobytes())
    elif peaks:
        peaks, spectra = migrate_peaks(peaks, molecule)
    if spectra and "dihedrals_from_shifts" not in get("restraints"):
        # Before version 4, dihedrals from the shifts were known by having no line.
        lines = arrays["restraints/dihedrals"]["line"]
        are_derived = bool(spectra["shift_lists"]) and len(lines) > 0 and not lines.any()
        spectra["dihedrals_from_shifts"] = are_derived
    held = Held(**get("held")) if "held/details" in arrays else None
    kind = Experiment if spectra else Restraints
    fields = get("ensemble") | {
        "molecule": molecule,
        "restraints": (
            kind(molecule=molecule, held=held, **get("restraints"), **spectra)
            if "restraints/details" in arrays
            else None
        ),
        "comparison": Comparison(**get("comparison")) if "comparison/details" in arrays else None,
        "peaks": peaks,
        "built": Built(**get("built")) if "built/details" in arrays else None,
        "docked": Docked(**get("docked")) if "docked/details" in arrays else None,
        "alternatives": tuple(
            Alternative(**get(f"alternatives/{number}")) for number in range(count)
        ),
    }
    return with_codes(fields, json.loads(arrays["codes"].tobytes()) if "codes" in arrays else None)
