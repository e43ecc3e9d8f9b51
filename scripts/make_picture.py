"""Draw docs/ensemble.png: protein G from its NMR restraints, over the crystal structure 2QMT."""

import os
from pathlib import Path

import molconf
from molconf.report.picture import picture

nmr = Path(os.environ["MOLCONF_DATA"], "nmr")
ensemble = molconf.fold(
    [nmr / "xplor" / "gb1" / name for name in ("noe.tbl", "dihedral.tbl", "gb1.seq")],
    reference=next((nmr / "crystal" / "gb1").glob("*.pdb*")),
)
picture(ensemble).savefig(Path(__file__).parents[1] / "docs" / "ensemble.png", dpi=110)
