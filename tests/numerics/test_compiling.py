import os
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import write
from molconf.annealing.dynamics import move
from molconf.api import precompiling
from molconf.edm.refinement.crowding import crowding
from molconf.numerics import compiling, kernel_cache, lanes


def test_an_edit_to_a_callee_renames_its_callers_cache(tmp_path):
    prints = []
    for version, value in (("before", 1), ("after", 2), ("again", 1)):
        package = tmp_path / version / "molconf"
        package.mkdir(parents=True)
        (package / "inner.py").write_text(f"LIMIT = {value}\n")
        (package / "middle.py").write_text("from molconf import inner\n")
        (package / "outer.py").write_text("from molconf.middle import (\n    step,\n)\n")
        prints.append(kernel_cache.fingerprint(package.parent, "molconf.outer"))
    assert prints[0] == prints[2] != prints[1]


def test_kernels_run_where_no_cache_can_be_written():
    scope = {"__name__": "nowhere"}
    exec("def twice(x):\n    return 2 * x", scope)  # code without a file has no place for a cache
    assert compiling.kernel(scope["twice"])(21) == 42


def test_the_helper_compiles_the_very_kernels_that_a_run_uses(capsid, headpiece):
    precompiling._compile_dynamics()  # noqa: SLF001
    precompiling._compile_repair()  # noqa: SLF001
    assert len(move.signatures) == len(crowding.signatures) == 1


def test_python_cannot_call_a_linked_kernel():
    with pytest.raises(TypeError, match="clip can be called only from another kernel"):
        lanes.clip(1.0, 0.0, 2.0)


SMALL = """
import numpy as np
from molconf.numerics.allocation import zeros
from molconf.numerics.compiling import fill, kernel

@kernel
def total(size):
    values = zeros(size, np.float64)
    fill(values, 2.0)
    return values[0] * size
"""


def run_small_kernel(before=""):
    """Return what a new process gets, and whether it loaded the kernel from the cache."""
    if not Path("small.py").exists():
        write("small.py", SMALL)
    code = f"{before}\nfrom small import total; print(total(21), bool(total.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": "kernels"}
    return subprocess.check_output([sys.executable, "-c", code], text=True, env=environment).split()


def test_a_damaged_cache_is_compiled_anew():
    assert run_small_kernel() == ["42.0", "False"]
    for pattern, damage in (
        ("*.nbi", lambda data: b""),
        ("*.nbc", lambda data: data[:900] + bytes(600) + data[1500:]),
    ):
        (path,) = Path("kernels").rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert run_small_kernel() == ["42.0", "False"]
    assert run_small_kernel() == ["42.0", "True"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
def test_a_full_cache_is_done_without():
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))"
    assert run_small_kernel(limit) == ["42.0", "False"]


@pytest.mark.parametrize(
    "change",
    [
        "import sys; sys.modules['molconf.numerics.numba_private'] = None",
        "import molconf.numerics.numba_private as p; p._empty_nd_impl = p.rtsys = None",
        "import molconf.numerics.numba_private as p; p._OnlyLinked = None",
    ],
    ids=["a failed import", "changed functions", "a changed pipeline"],
)
def test_a_shortcut_that_fails_falls_back(change):
    assert run_small_kernel(change) == ["42.0", "False"]
