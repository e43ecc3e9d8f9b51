"""Draw the manual's pictures. The second needs chromium, and MOLCONF_VIEWER_SCRIPT.

python scripts/make_picture.py ensemble    protein G from its restraints, over the crystal 2QMT
python scripts/make_picture.py run.h5      the top of the report on a saved run
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import molconf
from molconf.report.picture import picture

DOCS = Path(__file__).resolve().parents[1] / "docs"


def draw_ensemble() -> None:
    nmr = Path(os.environ["MOLCONF_DATA"], "nmr")
    ensemble = molconf.fold(
        [nmr / "xplor" / "gb1" / name for name in ("noe.tbl", "dihedral.tbl", "gb1.seq")],
        reference=next((nmr / "crystal" / "gb1").glob("*.pdb*")),
    )
    picture(ensemble).save(DOCS / "ensemble.png")


def draw_report(run: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        molconf.load(run).report(page, viewer_script=os.environ["MOLCONF_VIEWER_SCRIPT"])
        flags = "--headless --no-sandbox --enable-unsafe-swiftshader --hide-scrollbars"
        shot = ["--window-size=1400,1100", f"--screenshot={DOCS / 'report.png'}"]
        subprocess.run(["chromium", *flags.split(), *shot, page.as_uri()], check=True)


if __name__ == "__main__":
    draw_ensemble() if sys.argv[1] == "ensemble" else draw_report(sys.argv[1])
