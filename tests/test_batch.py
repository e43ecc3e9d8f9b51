import csv
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import product
from pathlib import Path

import pandas as pd
import psutil
import pytest
from distributed import Client

import molconf
from helpers import COMMAND, entry, invoke, run, write


def statuses(rows):
    return [row["status"] for row in rows]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def running():
    return len(list(Path("out").glob("*.running")))


def test_one_bad_input_loses_nothing_else(capsid):
    done = run(
        "batch",
        "1A8O",
        write("bad.pdb", ""),
        "--out",
        "out",
        "--noise",
        "0.05,0.2",
        "--seeds",
        "0-1",
    )
    rows = list(csv.DictReader(Path("out/summary.csv").read_text().splitlines()))
    assert done.returncode == 1
    assert statuses(rows) == ["done"] * 4 + ["failed"] * 4
    assert float(rows[0]["rmsd"]) < float(rows[2]["rmsd"]) < 0.5
    assert "bad.pdb is empty" in rows[4]["message"]
    assert len(molconf.check(Path("out", rows[0]["model"])).molecule) == 556


def test_a_rerun_skips_only_what_is_unchanged(capsid):
    entry("1A8O").write_pdb("a.pdb")
    assert statuses(molconf.batch(["a.pdb", "1AS5"], "out", workers=1)) == ["done", "done"]
    entry("1LCD").write_pdb("a.pdb")
    assert statuses(molconf.batch(["a.pdb", "1AS5"], "out", workers=1)) == ["done", "skipped"]
    assert statuses(molconf.batch(["1AS5"], "out", chemistry=False)) == ["done"]


def test_a_killed_process_loses_one_job(capsid):
    with ThreadPoolExecutor(1) as thread:
        job = thread.submit(molconf.batch, ["1A8O"], "out", seeds=range(4), workers=2, models=3)
        wait_until(lambda: running() == 2)
        multiprocessing.active_children()[0].kill()
        assert sorted(statuses(job.result())) == ["done", "done", "done", "failed"]
    again = molconf.batch(["1A8O"], "out", seeds=range(4), models=3)
    assert sorted(statuses(again)) == ["done", "skipped", "skipped", "skipped"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_an_ended_batch_leaves_no_process(capsid, number):
    arguments = ["batch", "1AS5", "--seeds", "0-999", "--workers", "2", "--out", "out"]
    with psutil.Popen([*COMMAND, *arguments]) as process:
        wait_until(lambda: any(Path("out").glob("*.json")))
        children = process.children(recursive=True)
        process.send_signal(number)
    assert len(children) >= 2
    wait_until(lambda: not any(map(is_alive, children)))
    assert Path("out/summary.csv").exists() == (number == signal.SIGTERM)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def cluster():
    """A scheduler and two workers on loopback: its address, and the workers."""
    with ExitStack() as stack:

        def start(role, *arguments):
            common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", role, "--scheduler-file", "at.json", *common]
            process = stack.enter_context(subprocess.Popen([*command, *arguments]))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with Client(scheduler_file="at.json", timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, 60)
            address = client.scheduler.address
        yield address, workers


def test_a_killed_dask_worker_loses_one_job(capsid, cluster):
    address, workers = cluster
    with ThreadPoolExecutor(1) as thread:
        job = thread.submit(
            run,
            "batch",
            "1A8O",
            "--out",
            "out",
            "--seeds",
            "0-3",
            "--models",
            3,
            "--scheduler",
            address,
        )
        wait_until(lambda: running() == 2)
        os.kill(workers[0].pid, signal.SIGKILL)
        done = job.result()
    assert done.returncode == 1
    assert "worker was killed" in done.stderr
    assert len(list(Path("out").glob("*.cif"))) == 3
    again = molconf.batch(["1A8O"], "out", seeds=range(4), models=3, scheduler=address)
    assert sorted(statuses(again)) == ["done", "skipped", "skipped", "skipped"]


def test_methods_and_cutoffs_are_swept_and_earlier_rows_are_kept():
    molconf.batch(["1AS5"], "runs", atoms="backbone", workers=1)
    sweep = ["--method", "sqredm,preeedm", "--cutoff", "7,9", "--atoms", "backbone", "--workers", 1]
    jobs = invoke("batch", "1AS5", "--out", "runs", *sweep)["jobs"]
    assert {(job["method"], job["cutoff"]) for job in jobs} == set(
        product(("sqredm", "preeedm"), (7, 9))
    )
    table = pd.read_csv("runs/summary.csv")
    assert len(table) == table["rmsd"].nunique() == 5
    assert set(table["which_atoms"]) == {"backbone"}
    assert Path("runs/sweep.png").read_bytes().startswith(b"\x89PNG")
