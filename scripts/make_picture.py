"""Draw docs/ensemble.png: the bundled NMR example over the structure that it was simulated from."""

from pathlib import Path

import molconf
from molconf.report.picture import picture

ensemble = molconf.fold("1LCD_simulated.nef", reference="1LCD")
picture(ensemble).savefig(Path(__file__).parents[1] / "docs" / "ensemble.png", dpi=110)
