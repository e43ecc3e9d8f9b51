"""TALOS predictions of φ and ψ (pred.tab), and the RDC tables of PALES and DC."""

from math import nan

from molconf.chemistry.sequence import Chains
from molconf.experiment.statements import Dihedral, Mention, Rdc, Statements
from molconf.io.structures.sequence import amino_acid_named
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.nmrpipe import has_columns, read_pipe_table

_DEVIATIONS = {"strong": 2, "good": 2, "generous": 3, "": 2}  # the half-width, by class
_NARROWEST = 20.0  # degrees either way; the predictions err by more than their own spread
_NO_VALUE = 9999.0


def _add_prediction(file: Statements, line: int, row: dict[str, str]) -> None:
    factor = _DEVIATIONS.get(row["CLASS"].lower())
    if factor is None or float(row["PHI"]) >= _NO_VALUE:
        file.skipped[f"TALOS predictions of class {row['CLASS'] or 'None'}"] += 1
        return
    residue = ((Mention(resnum=row["RESID"], resname=amino_acid_named(row["RESNAME"])),),)
    for angle in ("PHI", "PSI"):
        middle, half = float(row[angle]), max(factor * float(row[f"D{angle}"]), _NARROWEST)
        file.dihedrals.append(Dihedral(residue, line, middle - half, middle + half, angle=angle))


def _add_rdc(file: Statements, line: int, row: dict[str, str]) -> None:
    atoms = tuple(
        (
            Mention(
                row[f"SEGNAME_{k}"],
                row[f"RESID_{k}"],
                amino_acid_named(row[f"RESNAME_{k}"]),
                row[f"ATOMNAME_{k}"].upper(),
            ),
        )
        for k in "IJ"
    )
    if abs(value := float(row["D"])) < _NO_VALUE:
        file.rdcs.append(Rdc(atoms, line, value, float(row["DD"] or nan), float(row["W"] or 1)))
    else:
        file.skipped["RDCs without a value"] += 1


def _read(text: Text, _: Chains | None) -> Statements:
    table = read_pipe_table(text)
    file = Statements(text.source, "TALOS", lines=table.lines, broken=table.broken)
    for line, row in table.rows:
        try:
            if "PSI" in row:
                _add_prediction(file, line, row)
            elif "RESID_J" in row:
                _add_rdc(file, line, row)
            else:
                kind = (
                    "chemical shifts"
                    if "SHIFT" in row
                    else "rows of an NMRPipe table with neither φ/ψ nor RDCs"
                )
                file.skipped[kind] += 1
        except ValueError:
            file.broken.append((line, "a value in this row is no number. Correct it."))
    return file


FORMAT = Format("TALOS or PALES", "restraints", lambda text: has_columns(text, r"RESID\w*"), _read)
