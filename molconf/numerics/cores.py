"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def core_count() -> int:
    """Return the number of cores, as narrowed by a batch scheduler or by a container's quota."""
    if hasattr(os, "sched_getaffinity"):
        visible = len(os.sched_getaffinity(0))
    else:
        visible = os.cpu_count() or 1
    return math.ceil(min(visible, cpu_quota(Path("/sys/fs/cgroup"), Path("/proc/self/cgroup"))))


def cpu_quota(mount: Path, membership: Path) -> float:
    """Return the cores' worth of time that Linux's control groups allow, or infinity.

    Args:
        mount: Where the control groups are mounted.
        membership: The file that names this process's groups.
    """
    quota = math.inf
    for group in _groups(mount, membership):
        # Versions 2 and 1. Without a limit they hold "max" and -1.
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                words = " ".join((group / name).read_text() for name in names).split()
                allowed, period = map(int, words)
                if allowed > 0 and period > 0:
                    quota = min(quota, allowed / period)
    return quota


def _groups(mount: Path, membership: Path) -> Iterator[Path]:
    """Yield the folders of the process's CPU group and of the groups above it."""
    yield from (mount, mount / "cpu")
    with suppress(OSError, ValueError):
        for line in membership.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group_path = Path(name.lstrip("/"))
                yield from (
                    mount / controllers / group for group in (group_path, *group_path.parents)
                )
