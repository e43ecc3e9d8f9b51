"""All that was measured on one molecule."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from molconf._codes import Reason, counts_by_code
from molconf.experiment.restraints import AnyRestraints, Restraints
from molconf.experiment.spectra import PeakList, ShiftList
from molconf.experiment.statements import RestraintList
from molconf.numerics.arrays import Flags, Records


class Account(NamedTuple):
    """What became of one input: counts by kind and by reason, and each broken line with why."""

    source: str
    format: str
    used: Mapping[str, int]
    skipped: Mapping[str, int] = {}
    broken: tuple[tuple[int, str], ...] = ()

    def summary(self) -> dict[str, Any]:
        """As plain data."""
        broken = [{"line": line, "reason": reason} for line, reason in self.broken]
        return self._asdict() | {
            "used": dict(self.used),
            "skipped": dict(self.skipped),
            "skipped_codes": counts_by_code(self.skipped),
            "broken": broken,
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Experiment(Restraints):
    """A molecule with its restraints, shifts and spectra, as the files gave them.

    It extends `Restraints`, so that whatever takes or copies those carries the rest along.

    Attributes:
        lists: The restraints' own lists, where their files have any.
        inputs: An account of each file.
        dihedrals_from_shifts: molconf derived dihedrals from the shifts. They have no line.
    """

    shift_lists: tuple[ShiftList, ...] = ()
    spectra: tuple[PeakList, ...] = ()
    lists: tuple[RestraintList, ...] = ()
    inputs: tuple[Account, ...] = ()
    dihedrals_from_shifts: bool = False


def experiment_of(restraints: Restraints) -> Experiment:
    """Return the restraints as an `Experiment`, without spectra if they have none."""
    if isinstance(restraints, Experiment):
        return restraints
    return Experiment(
        **{field.name: getattr(restraints, field.name) for field in fields(restraints)}
    )


def derived_dihedrals(restraints: Restraints) -> Flags:
    """Return for each dihedral whether molconf derived it from the shifts."""
    return (restraints.dihedrals["line"] == 0) & experiment_of(restraints).dihedrals_from_shifts


def with_dihedrals(restraints: AnyRestraints, dihedrals: Records) -> AnyRestraints:
    """Replace the derived dihedrals, which come last. The others keep their ids."""
    ids = restraints.dihedral_ids
    if len(ids):
        ids = np.r_[ids, np.zeros(len(dihedrals), np.int64)][: len(dihedrals)]
    return replace(restraints, dihedrals=dihedrals, dihedral_ids=ids)


def with_skipped(
    experiment: Experiment, source: str, kind: str, count: int, reason: Reason
) -> Experiment:
    """Move `count` things of one `kind` from used to skipped, in the account of one input."""

    def amended(account: Account) -> Account:
        used = {**account.used, kind: account.used.get(kind, 0) - count}
        skipped = {**account.skipped, reason: account.skipped.get(reason, 0) + count}
        return account._replace(used={k: n for k, n in used.items() if n > 0}, skipped=skipped)

    inputs = (amended(one) if one.source == source and count else one for one in experiment.inputs)
    return replace(experiment, inputs=tuple(inputs))


def sources_of(restraints: Restraints | None) -> list[str]:
    """Return the name of every input that was read, those that were found by name included."""
    if restraints is None:
        return []
    return [*restraints.files, *(account.source for account in experiment_of(restraints).inputs)]


def accounts_of(restraints: Restraints) -> list[dict[str, Any]]:
    """Return the account of each input as plain data."""
    if inputs := experiment_of(restraints).inputs:
        return [account.summary() for account in inputs]
    kind = "structure" if restraints.simulated else "table"
    used = {"distances": len(restraints.distances)}
    if restraints.kind != "bounds" or len(restraints.files) != 1:
        return []
    return [Account(restraints.files[0], kind, used, restraints.skipped).summary()]
