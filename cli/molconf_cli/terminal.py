"""Results go to standard output; progress and warnings to standard error."""

import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from molconf._codes import codes_of

if TYPE_CHECKING:
    from molconf.io.outputs.plan import OutputPlan

_COMPILING = "Compiling for this machine. This happens once, and takes up to half a minute."
_LOG_EVERY = 5.0  # seconds between lines of progress, when they go to a file


def _plain(text: str) -> str:
    """Names from files must not drive the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def complain(message: str) -> None:
    print(_plain(message), file=sys.stderr, flush=True)


def planning(*inputs: object) -> AbstractContextManager["OutputPlan"]:
    """Begin a command's plan of outputs, which protects `inputs`. `finish` prints its notes."""
    from molconf.io.outputs import plan

    return plan.planning(inputs, warns=False)


def finish(
    title: str,
    rows: Iterable[tuple[str, str]],
    facts: Mapping[str, Any],
    written: Iterable[object],
    as_json: bool,
    quiet: bool,
) -> None:
    """Print one JSON object, a short summary, or nothing. Notes are printed in any case."""
    from molconf.io.outputs.plan import current_plan

    files = [str(path) for path in written if path is not None]
    notes = [*facts.get("notes", ()), *current_plan().notes()]
    facts = {**facts, "notes": notes, "note_codes": codes_of(notes)}
    if as_json:
        print(json.dumps({**facts, "files": files}, allow_nan=False))
    elif not quiet:
        lines = [*rows, *([("Wrote", ", ".join(files))] if files else [])]
        print(
            _plain("\n".join([title, *(f"  {label:<10}  {value}" for label, value in lines)])),
            flush=True,
        )
    for note in notes:
        complain(f"Note: {note}")


@contextmanager
def showing_progress(
    quiet: bool, every_stage: bool = False
) -> Iterator[Callable[[str, float], None]]:
    """A callback for the library: a bar on a terminal, and an occasional line elsewhere."""
    if quiet:
        yield lambda stage, done: None
        return
    with ExitStack() as stack:
        stack.enter_context(_announcing_compilation())
        if sys.stderr.isatty():
            from rich import console, progress

            columns = (
                progress.SpinnerColumn(),
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TimeElapsedColumn(),
            )
            bar = stack.enter_context(
                progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
            )
            task = bar.add_task("Starting", total=1.001)
            yield lambda stage, done: bar.update(task, description=stage, completed=done)
            return
        last = time.monotonic()

        def log(stage: str, done: float) -> None:
            nonlocal last
            if every_stage or time.monotonic() - last > _LOG_EVERY:
                last = time.monotonic()
                complain(f"{stage} ({done:.0%})")

        yield log


def _announcing_compilation() -> Any:
    from numba.core import event

    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: object) -> None:
            if not self.announced:
                self.announced = True
                complain(_COMPILING)

        def on_end(self, _: object) -> None:
            pass

    return event.install_listener("numba:compile", Announcer())
