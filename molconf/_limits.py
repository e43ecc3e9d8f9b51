"""Sizes beyond which input is refused, each well above real use."""

from molconf._errors import InputError

POINTS = 2_000_000
PAIRS = 50_000_000
ANNEALED_ATOMS = 50_000
PEAKS = 200_000  # in one list
SHIFTS = 100_000  # in one list
WORKBOOK_CELLS = 20_000_000
DISTOGRAM_RESIDUES = 3_000
JOBS = 100_000
UNPACKED_BYTES = 2**30
NESTING = 64
MODELS = 1_000
DENSE_POINTS = 5_000  # methods that hold an n × n matrix
EIGEN_POINTS = 1_000  # methods that decompose one at every step


def require_at_most(count: int, limit: int, what: str, remedy: str) -> None:
    """Refuse a count over its limit, with the remedy."""
    if count > limit:
        raise InputError(f"{what}: {count:,} is over the limit of {limit:,}. {remedy}")
