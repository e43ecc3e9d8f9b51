"""Pack the Top8000 Ramachandran contours for molconf_datasets.

pip download --no-deps cctbx-base
python scripts/make_ramachandran.py cctbx_base-*.whl
"""

import sys
import zipfile
from pathlib import Path

import numpy as np

TABLES = ("general", "glycine", "cis_pro", "trans_pro", "pre_pro", "ile_val")


def main(wheel: str) -> None:
    with zipfile.ZipFile(wheel) as archive:
        text = archive.read("mmtbx/validation/ramachandran/rama8000_tables.h").decode()
    packed = {}
    for name in TABLES:
        numbers = text.split(f"linear_table_{name}[] = {{")[1].split("}")[0]
        levels = np.array(numbers.replace(",", " ").split(), float).reshape(180, 180)
        packed[name] = np.round(-20 * np.log(np.maximum(levels, np.exp(-255 / 20)))).astype(
            np.uint8
        )
    np.savez_compressed(
        Path(__file__).parents[1] / "datasets/molconf_datasets/ramachandran.npz", **packed
    )


if __name__ == "__main__":
    main(sys.argv[1])
