"""Notes, doubts and reasons for skipping have codes, which the JSON and saved runs carry."""

import ast
import re
from pathlib import Path

import molconf
from helpers import helix, invoke, write
from molconf.experiment.kinds import KINDS

ROOT = Path(__file__).parents[1]


def test_the_manual_lists_exactly_the_codes_in_use():
    used = {
        node.args[0].value
        for path in (ROOT / "molconf").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") in ("Note", "Reason")
        and isinstance(node.args[0], ast.Constant)
    }
    used |= {kind.prediction.doubt for kind in KINDS if kind.prediction}
    first_cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/codes.md").read_text("utf-8"), re.M)
    assert set(re.findall(r"`(\w+)`", " ".join(first_cells))) == used | {"other"}


def pseudocontact_shifts():
    axes = " ".join(f"(resid 500 and name {name})" for name in ("OO", "Z", "X", "Y"))
    rows = [f"assign {axes} (resid {k % 11 + 2} and name HN) 0.{k} 0.1" for k in range(36)]
    noe = "assign (resid 2 and name HA) (resid 5 and name HN) 4 2 1"
    return write("a.tbl", "\n".join([noe, "xpcs", *rows, "end"]))


def test_skipped_restraints_raise_a_doubt_whatever_they_are_called():
    helix()
    facts = invoke("fold", pseudocontact_shifts(), "--sequence", "helix.seq", "--models", 1)
    assert facts["restraints"]["skipped_codes"] == {"unsupported": 36}
    assert facts["inputs"][0]["skipped_codes"] == {"unsupported": 36}
    assert "restraints_unused" in facts["verdict"]["codes"]
    assert len(facts["note_codes"]) == len(facts["notes"])
    assert "other" not in facts["note_codes"]


def test_a_saved_run_keeps_its_codes():
    folded = molconf.fold(pseudocontact_shifts(), helix(), models=1)
    folded.save("a.h5")
    before, after = folded.summary(), molconf.load("a.h5").summary()
    assert "sequence_beside" in after["note_codes"]
    assert after == before
