"""Fold many inputs into one folder, on local processes or a Dask cluster."""

import hashlib
import json
import multiprocessing
import os
import queue
import secrets
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    as_completed,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

from molconf import _limits
from molconf._errors import InputError, listing, require_count
from molconf.api.assign import assign
from molconf.api.ensemble import Ensemble
from molconf.api.fold import fold
from molconf.io.inputs import Input, flattened
from molconf.io.spectra.project import holds_only_peaks
from molconf.io.text.delimited import write_table
from molconf.io.text.files import FilePath, beside, check_outputs, stem_of, write_text
from molconf.numerics.threads import Progress, core_count, silent

Row = dict[str, Any]

_COLUMNS = "input noise keep seed status model atoms rmsd violations converged seconds message"
_SHARED_FILES = ("sequence", "reference", "components")
_OF_ASSIGN = {"assign": None, "keep_assignments": False}
_OPTIONS = (
    *_OF_ASSIGN,
    "method",
    "models",
    "chemistry",
    "refine",
    "rdcs",
    "offset",
    "links",
    "copies",
    "symmetry",
    "model",
    "chains",
    "atoms",
    "ligands",
    "water",
    "cutoff",
    "time_limit",
    *_SHARED_FILES,
)
_LOST = "Its worker was killed or ran out of memory. Run the batch again to retry it."


@dataclass(frozen=True)
class _Job:
    source: str
    settings: dict[str, Any]  # noise, keep and seed
    options: dict[str, Any]
    stem: Path
    report: bool
    fingerprint: str
    batch_id: str

    def path(self, suffix: str) -> Path:
        return self.stem.with_name(self.stem.name + suffix)

    def row(self, status: str, **more: Any) -> Row:
        return dict.fromkeys(_COLUMNS.split()) | {
            "input": self.source,
            **self.settings,
            "status": status,
            **more,
        }

    def finished(self) -> Row | None:
        """The row from an earlier run with the same input and options, if its files are there."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(self.path(".json").read_text("utf-8"))
            if record["fingerprint"] == self.fingerprint and all(
                self.path(suffix).exists() for suffix in [".cif"] + [".html"] * self.report
            ):
                return dict(record["row"])
        return None


def _calculated(job: _Job) -> Ensemble:
    given = {"output": job.path(".cif"), "workers": 1, **job.settings, **job.options}
    if not (given.get("assign") or holds_only_peaks(Input(job.source))):
        return fold(job.source, **{name: given[name] for name in given.keys() - _OF_ASSIGN.keys()})
    ensemble = assign(
        job.source, **{name: given[name] for name in given.keys() & (assign.__kwdefaults__ or {})}
    )
    ensemble.write(job.path(".nef"))
    return ensemble


def _run(job: _Job) -> Row:
    """Runs on a worker, with one thread. The record is written last, so it vouches for the rest."""
    marker = job.path(f".{job.batch_id}.running")
    if row := job.finished():
        return row
    if marker.exists():  # Dask is retrying a job whose worker died; it might kill this one too
        return job.row("failed", message=_LOST)
    marker.touch()
    try:
        job.path(".json").unlink(missing_ok=True)
        ensemble = _calculated(job)
        if job.report:
            ensemble.report(job.path(".html"))
        summary = ensemble.summary()
        figures = {name: summary.get(name) for name in ("atoms", "rmsd", "converged", "seconds")}
        row = job.row(
            "done",
            model=job.path(".cif").name,
            violations=summary["violations"]["over_0.5"],
            **figures,
        )
        write_text(
            job.path(".json"),
            json.dumps({"fingerprint": job.fingerprint, "row": row, "summary": summary}),
        )
        return row
    except Exception as error:
        return job.row(
            "failed", message=str(error) if isinstance(error, InputError) else repr(error)
        )
    finally:
        marker.unlink(missing_ok=True)


class _Processes(ThreadPoolExecutor):
    """Each process has a pool to itself, so that its death breaks no other job."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._idle: queue.SimpleQueue[ProcessPoolExecutor] = queue.SimpleQueue()
        self._pools: list[ProcessPoolExecutor] = []

        self._pids: set[int] = set()

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        return super().submit(self._in_process, task, *arguments)

    def _in_process(self, task: Callable[..., Any], *arguments: Any) -> Any:
        try:
            pool = self._idle.get_nowait()
        except queue.Empty:
            pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
            self._pools.append(pool)
            self._pids.add(pool.submit(os.getpid).result())
        answer = pool.submit(task, *arguments).result()
        self._idle.put(pool)
        return answer

    def close(self) -> None:
        self.shutdown(wait=False, cancel_futures=True)
        for process in multiprocessing.active_children():
            if process.pid in self._pids:
                process.terminate()
        for pool in self._pools:
            pool.shutdown(cancel_futures=True)


@contextmanager
def _executor(workers: int, scheduler: str | None) -> Iterator[Executor]:
    if scheduler is None:
        processes = _Processes(workers)
        try:
            yield processes
        finally:
            processes.close()
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address."
        ) from None
    with client:
        yield client.get_executor(pure=False)


def _digest(source: FilePath) -> str:
    """Of a file and of any sequence that would be read beside it; of the name, if it is no file."""
    if not Path(source).is_file():
        return os.fspath(source)
    digests = []
    for path in filter(None, [Path(source), beside(source, ".seq"), beside(source, ".fasta")]):
        with suppress(OSError), path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return " ".join(digests)


def _absolute(source: FilePath) -> str:
    return os.fspath(Path(source).resolve() if Path(source).exists() else source)


def _jobs(
    sources: list[str],
    folder: Path,
    sweep: dict[str, Sequence[Any]],
    options: dict[str, Any],
    report: bool,
) -> list[_Job]:
    shared = {
        name: list(map(_digest, flattened([options[name]])))
        for name in _SHARED_FILES
        if options.get(name)
    }
    options = options | {
        name: (
            list(map(_absolute, flattened([options[name]])))
            if name == "components"
            else _absolute(options[name])
        )
        for name in shared
    }
    stems = Counter(stem_of(source).lower() for source in sources)
    batch_id = secrets.token_hex(4)
    jobs = []
    for source in sources:
        clash = (
            "_" + hashlib.sha256(source.encode()).hexdigest()[:6]
            if stems[stem_of(source).lower()] > 1
            else ""
        )
        content = _digest(source)
        for values in product(*map(dict.fromkeys, sweep.values())):
            settings = dict(zip(sweep, values))
            name = (
                stem_of(source)
                + clash
                + "".join(f"_{key}{value}" for key, value in settings.items())
            )
            facts = json.dumps(
                [content, settings, options | shared, version("molconf")],
                sort_keys=True,
                default=str,
            )
            jobs.append(
                _Job(
                    source,
                    settings,
                    options,
                    folder / name,
                    report,
                    hashlib.sha256(facts.encode()).hexdigest(),
                    batch_id,
                )
            )
    return jobs


def batch(
    sources: Sequence[FilePath],
    out: FilePath,
    *,
    noise: Sequence[float] = (0.1,),
    keep: Sequence[float] = (0.5,),
    seeds: Sequence[int] = (0,),
    report: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    **options: Any,
) -> list[Row]:
    """Fold each source with each noise, kept share and seed, and return the rows of summary.csv.

    A row's status is "done", "skipped" (finished earlier) or "failed". `options` go to `fold`;
    or to `assign`, for a source that has peaks and no distances, and for all with `assign=True`.
    Local workers are new processes, so a script must call this under `if __name__ == "__main__"`.
    """
    require_count("workers", 1 if workers is None else workers)
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise InputError(
            f"batch has no option {listing(unknown)}. It passes on: {listing(_OPTIONS, 20)}."
        )
    defaults = (fold.__kwdefaults__ or {}) | _OF_ASSIGN
    # An offset of 0 that is asked for forbids a shift, so it is not the default.
    options = {
        name: value
        for name, value in options.items()
        if value != defaults[name] or name == "offset"
    }
    folder, names = Path(out).resolve(), list(dict.fromkeys(map(_absolute, flattened([sources]))))
    _limits.require_at_most(
        len(names) * len(noise) * len(keep) * len(seeds), _limits.JOBS, "Jobs", "Sweep fewer."
    )
    folder.mkdir(parents=True, exist_ok=True)
    check_outputs([folder / "summary.csv"], names)
    jobs = _jobs(names, folder, {"noise": noise, "keep": keep, "seed": seeds}, options, report)
    if taken := {os.fspath(job.path(end)) for job in jobs for end in (".cif", ".nef")} & set(names):
        raise InputError(
            f"{listing(taken)} is an input and will not be overwritten. Choose another folder."
        )
    rows = {k: row | {"status": "skipped"} for k, job in enumerate(jobs) if (row := job.finished())}
    try:
        with _executor(workers or core_count(), scheduler) as executor:
            futures = {executor.submit(_run, job): k for k, job in enumerate(jobs) if k not in rows}
            progress(f"Folding {len(futures)} of {len(jobs)}", len(rows) / max(len(jobs), 1))
            for future in as_completed(futures):
                k, error = futures[future], future.exception()
                lost = (
                    isinstance(error, BrokenProcessPool) or type(error).__name__ == "KilledWorker"
                )
                rows[k] = (
                    jobs[k].row("failed", message=_LOST if lost else repr(error))
                    if error
                    else future.result()
                )
                progress(f"Finished {len(rows)} of {len(jobs)}", len(rows) / len(jobs))
    finally:
        for job in jobs:
            job.path(f".{job.batch_id}.running").unlink(missing_ok=True)
        table = [rows[k] for k in sorted(rows)]
        write_table(
            folder / "summary.csv",
            _COLUMNS.split(),
            ([row[name] for name in _COLUMNS.split()] for row in table),
        )
    return table
