"""The bare rows of an NMR-STAR 2.1 shift list, as many programs export them."""

import re

from molconf.chemistry.sequence import Chains
from molconf.experiment.statements import Mention, Statements
from molconf.io.spectra.rows import NUMBER, add_shift, matching_rows, mostly
from molconf.io.text.files import Text
from molconf.io.text.format import Format

_ROW = re.compile(
    rf"\s*\d+\s+(?:-?\d+\s+)??(-?\d+)\s+([A-Za-z]{{3}})\s+([A-Za-z]\S*)\s+[HCNP]\s+({NUMBER})(?:\s|$)"
)
_SYNTAX = r"_\w+\s*$|loop_|stop_"


def _read(text: Text, _: Chains | None) -> Statements:
    file = Statements(text.source, "NMR-STAR")
    for line, row in matching_rows(
        text, _ROW, file, "id, number, residue, atom, element, shift", _SYNTAX
    ):
        add_shift(file, Mention("", row[1], row[2].upper(), row[3].upper()), line, float(row[4]))
    return file


FORMAT = Format("NMR-STAR 2.1 shifts", "spectra", lambda text: mostly(text, _ROW, _SYNTAX), _read)
