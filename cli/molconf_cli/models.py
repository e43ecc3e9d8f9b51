"""What the commands that calculate models do with an ensemble."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import molconf
from molconf_cli.terminal import finish, planning, showing_progress


@dataclass(frozen=True)
class ModelFiles:
    """The files that the user asked for.

    Attributes:
        model: None if the user named none. It is then the first input's name, with `ending`.
        project: What follows the model's name in that of a NEF file beside it, if there is one.
    """

    model: Path | None
    ending: str
    report: bool
    save: Path | None
    viewer_script: Path | None
    scripts: bool
    project: str = ""


def calculate(
    call: Any,
    group: type,
    inputs: Sequence[str],
    options: dict[str, Any],
    files: ModelFiles,
    as_json: bool,
    quiet: bool,
) -> None:
    """Check the outputs, run a library `call` with the options of its `group`, write and print."""
    from molconf.api.declaring import input_files
    from molconf.io.outputs.plan import require_writable_folder
    from molconf.io.text.files import read_text, stem_of
    from molconf.report.tables import headline

    model = files.model or Path(f"{stem_of(inputs[0])}{files.ending}.pdb")
    stem = model.with_name(stem_of(model))
    with planning(*inputs, *input_files(group, options), files.viewer_script) as plan:
        plan.named(files.model, files.save)
        require_writable_folder(stem)
        if files.viewer_script and not files.report:
            raise molconf.InputError("--viewer-script is for the report. Drop it or --no-report.")
        if files.viewer_script:
            read_text(files.viewer_script)
        with showing_progress(quiet, every_stage=bool(files.project)) as progress:
            ensemble = call(inputs, output=files.model, progress=progress, **options)
            progress("Writing", 0.97)
            written, peak_files = _write(ensemble, files, stem)
        summary = ensemble.summary()
        rows = headline(summary)
        if peak_files:
            summary["peak_files"] = list(map(str, peak_files))
            rows.append(("Peak lists", ", ".join(summary["peak_files"])))
        finish(ensemble.source, rows, summary, written, as_json, quiet)


def _write(
    ensemble: "molconf.Ensemble", files: ModelFiles, stem: Path
) -> tuple[list[Path], list[Path]]:
    """Return the main files and the peak lists. The library has written a model that was named."""
    from molconf.api.runs import rescuing_run
    from molconf.io.outputs.plan import current_plan
    from molconf.io.structures.writing import pdb_obstacle

    plan = current_plan()

    def beside(ending: str) -> Path:
        return plan.unnamed(stem.with_name(stem.name + ending))

    with rescuing_run(ensemble):
        if (model := files.model) is None:
            too_large = pdb_obstacle(ensemble.molecule, ensemble.coordinates)
            ensemble.write(model := beside(".cif" if too_large else ".pdb"))
        if files.save:
            ensemble.save(files.save)
        written = [model]
        if files.report:
            written.append(beside(".html"))
            ensemble.report(written[-1], viewer_script=files.viewer_script)
        if files.save:
            written.append(files.save)
        if files.project:
            written.append(beside(files.project))
            ensemble.write(written[-1])
        if files.scripts:
            written += ensemble.write_scripts(model)
        if not ensemble.peaks:
            return written, []
        folder = plan.unnamed_folder(stem.with_name(f"{stem.name}_peaks"))
        return written, ensemble.write_peaks(folder)
