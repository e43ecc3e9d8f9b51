"""TALOS predictions of φ and ψ (pred.tab), and the RDC tables of PALES and DC."""

from molconf._codes import Reason
from molconf.chemistry.sequence import Chains
from molconf.experiment.kinds.rdcs import Rdc
from molconf.experiment.mention import Mention
from molconf.experiment.statements import Dihedral, Statements
from molconf.io.structures.letters import amino_acid_named
from molconf.io.text.files import Text
from molconf.io.text.format import Format
from molconf.io.text.nmrpipe import has_columns, read_pipe_table
from molconf.io.text.numbers import BadCell, read_number

_DEVIATIONS = {"strong": 2, "good": 2, "generous": 3, "": 2}  # the half-width, by class
_NARROWEST = 20.0  # degrees either way; the predictions err by more than their own spread
_NO_VALUE = 9999.0


def _add_prediction(file: Statements, line: int, row: dict[str, str]) -> None:
    factor = _DEVIATIONS.get(row["CLASS"].lower())
    if factor is None or read_number(row["PHI"], "PHI") >= _NO_VALUE:
        file.skipped[
            Reason("low_confidence", f"TALOS predictions of class {row['CLASS'] or 'None'}")
        ] += 1
        return
    residue = ((Mention(resnum=row["RESID"], resname=amino_acid_named(row["RESNAME"])),),)
    for angle in ("PHI", "PSI"):
        middle, half = (read_number(row[name], name) for name in (angle, f"D{angle}"))
        half = max(factor * half, _NARROWEST)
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
    column = "D_OBS" if row["D_OBS"] else "D"  # after a fit, D is the calculated coupling
    if abs(value := read_number(row[column], column)) < _NO_VALUE:
        error = read_number(row["DD"], "DD", False)
        weight = read_number(row["W"] or "1", "W")
        file.measurements.append(Rdc(atoms, line, value, error, weight))
    else:
        file.skipped[Reason("incomplete", "RDCs without a value")] += 1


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
                file.skipped[Reason("other_data", kind)] += 1
        except BadCell as fault:
            file.broken.append((line, str(fault)))
    return file


FORMAT = Format("TALOS or PALES", "restraints", lambda text: has_columns(text, r"RESID\w*"), _read)
