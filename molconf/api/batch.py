"""Fold many inputs into one folder, on local processes or a Dask cluster."""

import asyncio
import hashlib
import json
import math
import os
import secrets
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import (
    Future,
    as_completed,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from molconf import _limits
from molconf._automatic import is_automatic
from molconf._codes import Note
from molconf._errors import InputError, listing, require_count
from molconf.api.assign import assign
from molconf.api.declaring import UnusedOptions, complete, declared, input_files
from molconf.api.ensemble import Ensemble
from molconf.api.executors import executor_for
from molconf.api.fold import fold
from molconf.api.options import AssignOptions, BatchOptions, FoldOptions
from molconf.api.sweeps import write_summary
from molconf.io.inputs import Input, flattened
from molconf.io.outputs.plan import (
    OutputPlan,
    make_folder,
    numbered_names,
    planning,
    write_text,
)
from molconf.io.spectra.project import holds_only_peaks
from molconf.io.text.files import FilePath, beside, stem_of
from molconf.numerics.cores import core_count
from molconf.numerics.threads import Progress, silent

Row = dict[str, Any]

_COLUMNS = (
    "input noise keep seed status model atoms rmsd violations converged seconds message method"
    " cutoff"
)
_USUAL = {
    name: declared(FoldOptions)[name][1].default
    for name in ("noise", "keep", "seed", "method", "cutoff")
}
_ALSO_SWEPT = ("method", "cutoff")
_RENAMED = {"atoms": "which_atoms", "model": "which_model"}  # settings, apart from results
_SUFFIXES = (".cif", ".json", ".html", ".nef")  # of a job's files
_DECLARED = declared(BatchOptions)
_SHARED_FILES = [name for name, (_, option) in _DECLARED.items() if option.files]
_NO_SCHEDULER = "The scheduler was lost. Run the batch again to continue."
_LOST = "Its worker was killed or ran out of memory. Run the batch again to retry it."


@dataclass(frozen=True)
class _Job:
    source: str
    settings: dict[str, Any]  # those that are swept
    options: dict[str, Any]
    stem: Path
    report: bool
    fingerprint: str  # of the inputs' content, the options and molconf's version
    batch_id: str

    def path(self, suffix: str) -> Path:
        return self.stem.with_name(self.stem.name + suffix)

    def row(self, status: str, **more: Any) -> Row:
        return dict.fromkeys(_COLUMNS.split()) | {
            "input": self.source,
            "method": _DECLARED["method"][1].default,
            **{_RENAMED.get(name, name): value for name, value in json.loads(self.recipe).items()},
            **self.settings,
            "status": status,
            **more,
        }

    @property
    def recipe(self) -> str:
        """The options as text. A result that was made with others is not replaced."""
        return json.dumps(self.options, sort_keys=True, default=str)

    def record(self) -> dict[str, Any]:
        """Return what an earlier run left under this job's name, or an empty dictionary."""
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads(self.path(".json").read_text("utf-8")))
        return {}

    def finished(self) -> Row | None:
        """Return the row of an earlier run of the same job, if its files are still there."""
        record = self.record()
        wanted = [".cif", ".html"] if self.report else [".cif"]
        if record.get("fingerprint") != self.fingerprint or "row" not in record:
            return None
        if not all(self.path(suffix).exists() for suffix in wanted):
            return None
        return self.row("done") | record["row"]


def _with_free_name(job: _Job, plan: OutputPlan) -> _Job:
    """Return the job under the first of NAME, NAME_2... that has its result or is free."""
    for path in numbered_names(job.path(".json")):
        named = replace(job, stem=path.with_suffix(""))
        if named.finished():
            break
        is_free = all(plan.may_replace(named.path(suffix)) for suffix in _SUFFIXES)
        if is_free and named.record().get("recipe", job.recipe) == job.recipe:
            break
    return named


def _calculate(job: _Job) -> tuple[Ensemble, str | None]:
    """Return the models, and a note on the options that do not apply to this input."""
    arguments = {"output": job.path(".cif"), "workers": 1, **job.settings, **job.options}
    peaks = arguments.pop("assign", None) or holds_only_peaks(Input(job.source))
    accepted = declared(AssignOptions if peaks else FoldOptions)
    used = arguments.keys() & accepted
    while True:
        try:
            ensemble = (assign if peaks else fold)(job.source, **{k: arguments[k] for k in used})
            break
        except UnusedOptions as refusal:  # they may suit the batch's other inputs
            used -= set(refusal.names)
    if peaks:
        ensemble.write(job.path(".nef"))
    asked = [*job.options, *(k for k, value in job.settings.items() if value != _USUAL[k])]
    idle = [f"--{name.replace('_', '-')}" for name in asked if name not in (*used, "assign")]
    if not idle:
        return ensemble, None
    note = Note(
        "option_unused",
        f"Not used, since this input goes to {'assign' if peaks else 'fold'}: {listing(idle)}.",
    )
    return replace(ensemble, notes=(*ensemble.notes, note)), note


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
        replaces = job.path(".cif").exists()
        ensemble, note = _calculate(job)
        if replaces:
            note = f"{note or ''} Replaced the earlier {job.path('.cif').name}.".strip()
        if job.report:
            ensemble.report(job.path(".html"))
        summary = ensemble.summary()
        names = ("atoms", "rmsd", "converged", "seconds", "method")
        figures = {name: summary.get(name) for name in names}
        row = job.row(
            "done",
            model=job.path(".cif").name,
            violations=summary["violations"]["over_0.5"],
            message=note,
            **figures,
        )
        record = {"fingerprint": job.fingerprint, "recipe": job.recipe, "row": row}
        write_text(job.path(".json"), json.dumps(record | {"summary": summary}))
        return row
    except Exception as error:
        return job.row(
            "failed", message=str(error) if isinstance(error, InputError) else repr(error)
        )
    finally:
        marker.unlink(missing_ok=True)


def _row_from(future: Future[Row], job: _Job) -> Row:
    """A cluster cancels its jobs when the scheduler is lost."""
    try:
        return future.result()
    except (Exception, asyncio.CancelledError) as error:
        kind = type(error).__name__
        if isinstance(error, BrokenProcessPool) or kind == "KilledWorker":
            return job.row("failed", message=_LOST)
        return job.row("failed", message=_NO_SCHEDULER if "Cancelled" in kind else repr(error))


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
            if _DECLARED[name][1].repeatable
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
    **options: Unpack[BatchOptions],
) -> list[Row]:
    """Fold each source with each noise, kept share and seed, and return a row for each job.

    `method` and `cutoff` may be lists, which are swept too. summary.csv gains the rows, and keeps
    those of earlier batches in the folder. sweep.png draws their RMSD against what was varied.

    A row's status is "done", "skipped" (finished earlier) or "failed". `options` go to `fold`;
    or to `assign`, for a source that has peaks and no distances, and for all with `assign=True`.
    Local workers are new processes, so a script must call this under `if __name__ == "__main__"`.

    Examples:
        >>> rows = batch(["1A8O", "1AS5"], "sweep", noise=[0.05, 0.1])  # doctest: +SKIP
    """
    require_count("workers", 1 if workers is None else workers)
    if unknown := [name for name in options if name not in _DECLARED]:
        raise InputError(
            f"batch has no option {listing(unknown)}. It passes on: {listing(_DECLARED, 40)}."
        )
    passed: dict[str, Any] = dict(options)
    sweep: dict[str, Sequence[Any]] = {"noise": noise, "keep": keep, "seed": seeds}
    for name in _ALSO_SWEPT:
        if isinstance(values := passed.get(name), list | tuple | np.ndarray):
            for value in values:
                complete(BatchOptions, {name: value}, "batch")
            if len(values) == 1:
                passed[name] = values[0]
            else:
                sweep[name] = passed.pop(name)
    # An offset of 0 that is asked for forbids a shift, so it is not the default.
    chosen = {
        name: value
        for name, value in passed.items()
        if value != _DECLARED[name][1].default or (name == "offset" and not is_automatic(value))
    }
    folder = Path(out).resolve()
    names = list(dict.fromkeys(map(_absolute, flattened([sources]))))
    _limits.require_at_most(
        len(names) * math.prod(map(len, sweep.values())), _limits.JOBS, "Jobs", "Sweep fewer."
    )
    jobs = _jobs(names, folder, sweep, chosen, report)
    with planning([*names, *input_files(BatchOptions, options)]) as plan:
        summary = plan.unnamed(make_folder(out) / "summary.csv")
        jobs = [_with_free_name(job, plan) for job in jobs]
        return _run_jobs(jobs, summary, workers, scheduler, progress)


def _run_jobs(
    jobs: list[_Job], summary: Path, workers: int | None, scheduler: str | None, progress: Progress
) -> list[Row]:
    """Run the jobs that are not finished. The summary is written even after an interrupt."""
    rows = {k: row | {"status": "skipped"} for k, job in enumerate(jobs) if (row := job.finished())}
    try:
        with executor_for(workers or core_count(), scheduler) as executor:
            futures = {executor.submit(_run, job): k for k, job in enumerate(jobs) if k not in rows}
            progress(f"Folding {len(futures)} of {len(jobs)}", len(rows) / max(len(jobs), 1))
            for future in as_completed(futures):
                rows[futures[future]] = _row_from(future, jobs[futures[future]])
                progress(f"Finished {len(rows)} of {len(jobs)}", len(rows) / len(jobs))
    finally:
        for job in jobs:
            job.path(f".{job.batch_id}.running").unlink(missing_ok=True)
        table = [rows[k] for k in sorted(rows)]
        write_summary(summary, _COLUMNS.split(), table, [job.path(".json") for job in jobs])
    return table
