"""Small wwPDB entries (CC0) and simulated NMR data. See CREDITS.md beside this file."""

from importlib.resources import files
from pathlib import Path

__all__ = ["COMPONENTS", "ENTRIES", "EXAMPLES", "path"]

ENTRIES = ("1A8O", "1AS5", "1LCD", "2BEG")
EXAMPLES = (
    "1LCD_simulated.nef",
    "1LCD_peaks.nef",
    "1LCD_protein.pdb",
    "1LCD_dna.pdb",
    "1LCD_contacts.csv",
)
COMPONENTS = Path(str(files(__name__) / "components"))  # the wwPDB's dictionary, packed


def path(name: str) -> Path:
    """Where one of `ENTRIES` or `EXAMPLES` is installed."""
    if name.upper() not in ENTRIES and name not in EXAMPLES:
        raise KeyError(f"{name!r} is not bundled. Choose from {', '.join(ENTRIES + EXAMPLES)}.")
    stored = f"{name}.gz" if name in EXAMPLES else f"{name.upper()}.cif.gz"
    return Path(str(files(__name__) / "entries" / stored))
