"""What fold and assign do with an ensemble."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import molconf
from molconf_cli.terminal import finish


class Outputs:
    """The model and the files that go with it. Their paths are checked before the work begins.

    Args:
        ending: What follows the first input's name in the model's, if `model` names none.
        suffixes: Of further files beside the model.
    """

    def __init__(
        self,
        inputs: Sequence[Any],
        ending: str,
        model: Path | None,
        report: bool,
        save: Path | None,
        viewer_script: Path | None,
        scripts: bool,
        suffixes: Sequence[str] = (),
    ) -> None:
        from molconf.io.text.files import check_outputs, read_text, stem_of

        self._model, self._save, self._viewer_script = model, save, viewer_script
        self._scripts, self._peak_files = scripts, list[Path]()
        first = model or Path(f"{stem_of(inputs[0])}{ending}.pdb")
        self._stem = first.with_name(stem_of(first))
        self._suffixes = [*[".html"] * report, *suffixes]
        unnamed = [self._beside(s) for s in [*[".pdb", ".cif"] * (not model), *self._suffixes]]
        check_outputs([model, save, *unnamed], [*inputs, viewer_script])
        self._earlier = {path for path in [model, save, *unnamed] if path and path.is_file()}
        if viewer_script:
            read_text(viewer_script)

    def _beside(self, suffix: str) -> Path:
        return self._stem.with_name(self._stem.name + suffix)

    def write(self, ensemble: "molconf.Ensemble") -> list[Path]:
        """The library has already written a model that the user named."""
        from molconf.api.runs import rescuing
        from molconf.io.structures.writing import pdb_obstacle
        from molconf.io.text.files import unclaimed

        with rescuing(ensemble):
            if (model := self._model) is None:
                too_large = pdb_obstacle(ensemble.molecule, ensemble.coordinates)
                ensemble.write(model := unclaimed(self._beside(".cif" if too_large else ".pdb")))
            if self._save:
                ensemble.save(self._save)
            beside = [unclaimed(self._beside(suffix)) for suffix in self._suffixes]
            for path in beside:
                if path.suffix == ".html":
                    ensemble.report(path, viewer_script=self._viewer_script)
                else:
                    ensemble.write(path)
            if self._scripts:
                beside += ensemble.write_scripts(model)
            if ensemble.peaks:
                self._peak_files = ensemble.write_peaks(self._beside("_peaks"))
        pages = [path for path in beside if path.suffix == ".html"]
        return [model, *pages, *filter(None, [self._save]), *beside[len(pages) :]]

    def announce(
        self, ensemble: "molconf.Ensemble", written: list[Path], as_json: bool, quiet: bool
    ) -> None:
        """Print the summary."""
        from molconf.report.tables import headline

        summary = ensemble.summary()
        rows = headline(summary)
        if self._peak_files:
            summary["peak_files"] = list(map(str, self._peak_files))
            rows.append(("Peak lists", ", ".join(summary["peak_files"])))
        if replaced := [str(path) for path in written if path in self._earlier]:
            summary["notes"].append(f"Replaced what was there before: {', '.join(replaced)}.")
        finish(ensemble.source, rows, summary, written, as_json, quiet)
