"""Refuse work that cannot fit in memory before it starts."""

from pathlib import Path

import psutil

from replica_ising.errors import InputError

# A container or a batch job may be allowed less than the machine has.
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    limits = [int(psutil.virtual_memory().available)]
    for name in _CGROUP_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)


def require_memory(n_bytes: float, work: str, remedy: str) -> None:
    available = available_bytes()
    if n_bytes > available:
        raise InputError(
            f"{work} needs about {n_bytes / 1e9:.3g} GB of memory and "
            f"{available / 1e9:.3g} GB is available; {remedy}"
        )
