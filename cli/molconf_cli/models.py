"""What fold and assign do with an ensemble."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import molconf
from molconf_cli.terminal import finish


class Outputs:
    """The model, its report and the saved run. Their paths are checked before the work begins."""

    def __init__(
        self,
        inputs: Sequence[Any],
        ending: str,
        model: Path | None,
        report: bool,
        save: Path | None,
        viewer_script: Path | None,
    ) -> None:
        from molconf.io.text.files import read_text, stem_of

        self._defaults = [
            Path(f"{stem_of(inputs[0])}{ending}{suffix}") for suffix in (".pdb", ".cif")
        ]
        self._model, self._save, self._viewer_script = model, save, viewer_script
        self._inputs = [*inputs, viewer_script]
        self._page = self.beside(".html") if report else None
        self.check()
        if viewer_script:
            read_text(viewer_script)

    def beside(self, suffix: str) -> Path:
        from molconf.io.text.files import stem_of

        first = self._model or self._defaults[0]
        return first.with_name(stem_of(first) + suffix)

    def check(self, *more: Path) -> None:
        from molconf.io.text.files import check_outputs

        check_outputs(
            [*([self._model] if self._model else self._defaults), self._page, self._save, *more],
            self._inputs,
        )

    def write(self, ensemble: "molconf.Ensemble") -> list[Path | None]:
        """The library has already written a model that the user named."""
        from molconf.io.structures.writing import pdb_obstacle

        if (model := self._model) is None:
            model = self._defaults[bool(pdb_obstacle(ensemble.molecule, ensemble.coordinates))]
            ensemble.write(model)
        if self._save:
            ensemble.save(self._save)
        if self._page:
            ensemble.report(self._page, viewer_script=self._viewer_script)
        return [model, self._page, self._save]


def announce(
    ensemble: "molconf.Ensemble", written: list[Path | None], as_json: bool, quiet: bool
) -> None:
    from molconf.report.tables import headline

    summary = ensemble.summary()
    finish(ensemble.source, headline(summary), summary, written, as_json, quiet)
