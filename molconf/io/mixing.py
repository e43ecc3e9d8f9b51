"""Join restraints that have been read already with each other, and with further files."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from molconf._errors import InputError
from molconf.chemistry.structure import Structure
from molconf.experiment.experiment import experiment_of
from molconf.experiment.kinds import KINDS
from molconf.experiment.restraints import Restraints, rows_of, sides_of
from molconf.io.existing_models import matched_to, statements_for
from molconf.io.gathering import Reading
from molconf.io.inputs import Input, Source


def mixed_restraints(sources: Sequence[Source], reading: Reading) -> Restraints:
    """Return all restraints on the molecule of the first `Restraints` among the sources."""
    whole, *others = (source for source in sources if isinstance(source, Restraints))
    molecule = whole.molecule
    if inputs := [Input(source) for source in sources if not isinstance(source, Restraints)]:
        named = Structure(molecule, np.zeros((1, len(molecule), 3)), whole.files[0])
        others.append(matched_to(molecule, statements_for(named, inputs, reading), reading.offset))
    for other in others:
        if other.molecule.labels != molecule.labels:
            raise InputError(
                f"The restraints of {other.files[0]} and of {whole.files[0]} are on different"
                " atoms. Read both with one sequence."
            )
        whole = _joined(whole, other)
    return whole


def _joined(first: Restraints, second: Restraints) -> Restraints:
    tables: dict[str, Any] = {}
    for kind in KINDS:
        earlier, later = rows_of(first, kind), rows_of(second, kind).copy()
        later["file"] += len(first.files)
        for column in {"medium", "group"} & {*(kind.columns.names or ())}:
            later[column] += earlier[column].max(initial=-1) + 1
        tables[kind.name] = np.concatenate([earlier, later])
        for name in kind.beside:
            values = np.r_[getattr(first, name), getattr(second, name)]
            tables[name] = values if len(values) == len(earlier) + len(later) else values[:0]
    is_centroid = second.pairs >= len(first.molecule)
    # Dense bounds stay so only if all that is added is a distance between two atoms.
    is_plain = len(second.pairs) == sum(len(rows_of(second, kind)) for kind in KINDS)
    is_plain &= len(second.pairs) == len(second.distances) and not is_centroid.any()
    return replace(
        experiment_of(first),
        kind="nmr" if first.kind == "bounds" and not is_plain else first.kind,
        pairs=np.r_[first.pairs, second.pairs + len(first.centroids) * is_centroid],
        stereo=np.r_[sides_of(first), sides_of(second)],
        starts=np.r_[first.starts, second.starts[1:] + len(first.pairs)],
        centroids=first.centroids + second.centroids,
        files=first.files + second.files,
        skipped=dict(Counter(first.skipped) + Counter(second.skipped)),
        unmatched=first.unmatched + second.unmatched,
        notes=first.notes + second.notes,
        inputs=experiment_of(first).inputs + experiment_of(second).inputs,
        **tables,
    )
