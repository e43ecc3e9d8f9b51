import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import molconf
from molconf_cli import options
from molconf_cli.terminal import finish, planning


def view(
    model: Annotated[str, Argument(help="A structure, PDB id or saved run.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="The page. [default: MODEL_view.html]")
    ] = None,
    reference: options.Reference = None,
    viewer_script: options.ViewerScript = None,
    show: Annotated[
        bool,
        Option(
            "--open/--no-open",
            help="Open the page in a browser, when run from a desktop's terminal.",
        ),
    ] = True,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
) -> None:
    """Write a page with a 3-D view of a model or saved run."""
    import webbrowser

    from molconf.io.text.files import stem_of

    with planning(model, reference, viewer_script) as plan:
        plan.named(output)
        page = output or plan.unnamed(Path(f"{stem_of(model)}_view.html"))
        molconf.check(model, reference=reference).report(page, viewer_script=viewer_script)
        finish(model, [], {}, [page], as_json, quiet)
    desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    if show and desktop and sys.stdout.isatty():
        webbrowser.open(page.resolve().as_uri())
