"""From unassigned NOESY peaks to models, against the deposited structures."""

import gzip
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import pynmrstar

import molconf
from common import run, table
from sets import Set, named, nef_set

HEADER = ["Set", "Residues", "Peaks", "Core RMSD", "Expected", "Trusted", "Seconds"]


def _row(one: Set) -> Sequence[object]:
    summary = molconf.assign(one.files, reference=one.deposited, **one.options).summary()
    errors = (f"{summary[key]:.2f}" for key in ("core_rmsd", "expected_error"))
    trusted = "yes" if summary["converged"] else "no"
    return (
        one.name,
        summary["residues"],
        summary["assignment"]["peaks"],
        *errors,
        trusted,
        round(summary["seconds"]),
    )


def projects() -> None:
    """Their dihedrals and RDCs are taken out, so that only shifts and peaks are left."""

    def rows() -> Iterator[Sequence[object]]:
        for one in map(nef_set, ("2l9r", "2lci", "2ln3", "2loj", "2ltl")):
            entry = pynmrstar.Entry.from_string(gzip.decompress(one.files[0].read_bytes()).decode())
            entry.frame_list[:] = [frame for frame in entry if "restraint" not in frame.tag_prefix]
            with tempfile.TemporaryDirectory() as folder:
                (path := Path(folder, "peaks.nef")).write_text(entry.format(show_comments=False))
                yield _row(one._replace(files=[path]))

    table("NEF projects", HEADER, rows())


def formats() -> None:
    sets = [
        named(f"peaks/{name}", "*.peaks* *.list* *.str.gz", "*.pdb*")
        for name in ("1xpv", "2jrm", "2jvd", "2l1p")
    ]
    sets += [
        named("peaks/2k5p", "*.peaks *.prot", "*.pdb.gz"),
        named("peaks/l22", "*.peaks* *.prot *.seq *.aco", "*.pdb.gz"),
        named("peaks/2kw6", "*.list shifts.txt", "*.pdb.gz"),
        named("peaks/2jr2", "*.list *.str.gz", "../../nef/2jr2/*.[pc][di][bf].gz")._replace(
            options={"copies": 2}
        ),
    ]
    table("XEASY, Sparky and BMRB files", HEADER, map(_row, sets))


if __name__ == "__main__":
    warnings.simplefilter("ignore", molconf.InputWarning)
    run(projects, formats)
