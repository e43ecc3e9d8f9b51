"""Find where the residues of a model lie in its chain's full sequence."""

from collections.abc import Sequence
from itertools import pairwise
from string import ascii_uppercase

import numpy as np

from molconf.chemistry.molecule import split_resnum
from molconf.chemistry.sequence import letter_of

# The costs of a placing. Numbers count for least, since files are often renumbered.
_MUTATION = 3.0
_AGAINST_NUMBERS = 1.0
_CLOSING_A_BREAK = 2.0
_OPENING_A_BOND = 10.0


def same_residue(first: str, second: str) -> bool:
    """Return whether two residue names mean the same, or one a modified form of the other."""
    return first == second or letter_of(first) == letter_of(second) != "X"


def places_in_sequence(
    resnames: Sequence[str], resnums: Sequence[str], joined: Sequence[bool], sequence: Sequence[str]
) -> tuple[list[int], float]:
    """Return each residue's index in `sequence`, in rising order, and the cost of that placing.

    `joined` says for each residue whether it is bonded to the one before. The sequence must be at
    least as long as the model.
    """
    costs_by_name = {
        name: np.array([0.0 if same_residue(name, other) else _MUTATION for other in sequence])
        for name in set(resnames)
    }
    numbers = [_number(resnum) for resnum in resnums]
    indices = np.arange(len(sequence))
    best = costs_by_name[resnames[0]] + 0.1 * (indices + 1 != numbers[0])
    came_from = []
    for k, (before, number) in enumerate(pairwise(numbers), 1):
        step = max(number - before, 1)
        opening = _OPENING_A_BOND if joined[k] else 0.0
        adjacent = 0.0 if joined[k] else _CLOSING_A_BREAK + _AGAINST_NUMBERS * (step > 1)
        lowest = np.minimum.accumulate(best)
        lowest_at = np.maximum.accumulate(np.where(best == lowest, indices, 0))
        sources = np.array([indices - 1, indices - step, np.r_[-1, -1, lowest_at][:-2]])
        costs = np.where(sources >= 0, best[sources.clip(0)], np.inf)
        costs += [[adjacent], [opening if step > 1 else np.inf], [opening + _AGAINST_NUMBERS]]
        came_from.append(sources[costs.argmin(0), indices])
        best = costs.min(0) + costs_by_name[resnames[k]]
    places = [int(best.argmin())]
    for sources in reversed(came_from):
        places.append(int(sources[places[-1]]))
    return places[::-1], float(best.min())


def numbers_between(before: str | None, after: str | None, count: int) -> list[str] | None:
    """Return residue numbers for `count` residues in a gap, or at an end, where one side is None.

    Insertion codes are used where the numbers run out. None means that those run out too.
    """
    if before is None:
        return [str(_number(after or "") - count + k) for k in range(count)]
    room = count if after is None else max(_number(after) - _number(before) - 1, 0)
    numbers = [str(_number(before) + k + 1) for k in range(min(room, count))]
    last, code = split_resnum(numbers[-1] if numbers else before) or (0, "")
    free = [f"{last}{letter}" for letter in ascii_uppercase if letter > code]
    numbers += free[: count - len(numbers)]
    return numbers if len(numbers) == count and after not in numbers else None


def _number(resnum: str) -> int:
    return (split_resnum(resnum) or (0, ""))[0]
