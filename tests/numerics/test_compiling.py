import molconf.numerics.compiling as compiling
from molconf.annealing.dynamics import move
from molconf.api import precompiling
from molconf.edm.refinement.crowding import crowding


def test_an_edit_to_a_callee_renames_its_callers_cache(tmp_path):
    prints = []
    for version, value in (("before", 1), ("after", 2), ("again", 1)):
        package = tmp_path / version / "molconf"
        package.mkdir(parents=True)
        (package / "inner.py").write_text(f"LIMIT = {value}\n")
        (package / "middle.py").write_text("from molconf import inner\n")
        (package / "outer.py").write_text("from molconf.middle import (\n    step,\n)\n")
        prints.append(compiling.fingerprint(package.parent, "molconf.outer"))
    assert prints[0] == prints[2] != prints[1]


def test_kernels_run_where_no_cache_can_be_written():
    scope = {"__name__": "nowhere"}
    exec("def twice(x):\n    return 2 * x", scope)  # code without a file has no place for a cache
    assert compiling.kernel(scope["twice"])(21) == 42


def test_the_helper_compiles_the_very_kernels_that_a_run_uses(capsid, headpiece):
    precompiling._compile_dynamics()  # noqa: SLF001
    precompiling._compile_repair()  # noqa: SLF001
    assert len(move.signatures) == len(crowding.signatures) == 1
