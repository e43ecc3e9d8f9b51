"""The entry point. Commands import the library only when they run, so that --help is quick."""

import atexit
import gc
import os
import signal
import sys
import threading
import warnings
from typing import Annotated

import typer

import molconf
from molconf_cli.commands import (
    assign,
    batch,
    changes,
    check,
    complete,
    dock,
    embed,
    fold,
    restraints,
    rmsd,
    snl,
    sphere,
    view,
)
from molconf_cli.terminal import complain

_GRACE = 1.0  # seconds that an interrupt allows for tidying up
_signals: list[int] = []  # those that have asked the run to end

app = typer.Typer(
    help="Molecular structures from distances. Try: molconf fold 1A8O",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    assign.assign,
    fold.fold,
    complete.complete,
    dock.dock,
    restraints.restraints,
    check.check,
    rmsd.rmsd,
    changes.changes,
    view.view,
    embed.embed,
    sphere.sphere,
    batch.batch,
):
    app.command()(command)
app.add_typer(snl.app, name="snl")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"molconf {molconf.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _interrupt(number: int, _: object) -> None:
    """End the run on Ctrl-C or SIGTERM. The compiler can swallow that, so a timer backs it up."""
    _signals.append(number)
    timer = threading.Timer(_GRACE, os._exit, [128 + _signals[0]])
    timer.daemon = True
    timer.start()
    raise KeyboardInterrupt


def main() -> None:
    # molconf runs its own threads, in this process and in a batch's workers.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Importing makes millions of lasting objects; searching them for cycles costs half a second.
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, _interrupt)
    warnings.showwarning = lambda message, *_, **__: complain(f"Warning: {message}")
    try:
        app()
    except BaseException as error:
        if _signals:  # inside a call into a kernel, an interrupt surfaces as a SystemError
            sys.exit(128 + _signals[0])
        if not isinstance(error, Exception):
            raise
        if os.environ.get("MOLCONF_TRACEBACK"):
            raise
        if isinstance(error, molconf.InputError | OSError):
            complain(f"Error: {error}")
        elif isinstance(error, MemoryError):
            complain(
                "Error: out of memory. Give fewer points or pairs; for fold, lower --models or"
                " --cutoff."
            )
        else:
            complain(
                f"Error: a fault in molconf ({error!r}). Please report it; MOLCONF_TRACEBACK=1"
                " shows where."
            )
        sys.exit(1)
