"""What the benchmarks share: their data folder and entries, a clock and a table."""

import os
import sys
import time
import tomllib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")


def listed(name: str) -> dict[str, Any]:
    """The contents of one of the lists beside the benchmarks, such as "entries"."""
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text("utf-8"))


def is_set_aside(benchmark: str, entry: str) -> bool:
    return entry in listed("set_aside")[benchmark].split()


def loop_entries() -> set[str]:
    """The crystals that loops are measured on. No fit may learn from them."""
    return {loop.split()[0] for loops in listed("entries")["loops"].values() for loop in loops}


def data(*parts: str) -> Path:
    """A place in the folder that MOLCONF_DATA names. fetch.py fills it."""
    if "MOLCONF_DATA" not in os.environ:
        sys.exit("Set MOLCONF_DATA to the data folder, which benchmarks/fetch.py fills.")
    return Path(os.environ["MOLCONF_DATA"], *parts)


def timed(task: Callable[[], _Answer], repeats: int = 1) -> tuple[_Answer, float]:
    """The task's answer, and its median time in seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = task()
        seconds.append(time.perf_counter() - began)
    return answer, sorted(seconds)[repeats // 2]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is known."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def run(*parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or all of them."""
    known = {part.__name__: part for part in parts}
    if set(sys.argv[1:]) - set(known):
        sys.exit(f"Choose from: {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        known[name]()
