"""Pack the BMRB's means and deviations of chemical shifts for molconf_datasets.

pip download --no-deps wwpdb.utils.nmr==0.53
python scripts/make_shift_statistics.py wwpdb_utils_nmr-*
"""

import csv
import shutil
import sys
import tempfile
from pathlib import Path

FEWEST = 200  # entries behind a figure
TARGET = Path(__file__).parents[1] / "datasets/molconf_datasets/shift_statistics.csv"


def main(archive: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.unpack_archive(archive, folder, "zip" if archive.endswith(".whl") else None)
        rows = list(
            csv.DictReader(next(Path(folder).rglob("aa_filt.csv")).read_text().splitlines())
        )
    lines = []
    for row in rows:
        name = row["atom_id"]
        atoms = [f"H{name[1:]}{k}" for k in "123"] if name[0] == "M" else [name]
        if int(row["count"]) >= FEWEST:
            lines += [
                f"{row['comp_id']},{atom},{float(row['avg']):.2f},{float(row['std']):.2f}"
                for atom in atoms
            ]
    TARGET.write_text("\n".join(["residue,atom,mean,deviation", *sorted(lines), ""]))


if __name__ == "__main__":
    main(sys.argv[1])
