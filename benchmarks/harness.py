"""Timing shared by the benchmarks. Import it first: it pins every library to one thread."""

import os
import time
from collections.abc import Callable

for _variable in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_variable}_NUM_THREADS"] = "1"


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time in seconds over `repeats` runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def report(work: str, ours: float, peer: float, target: float, unit: str = "s") -> None:
    """Print one row: our time, the peer's, and how many times faster we are."""
    verdict = "met" if peer / ours >= target else "MISSED"
    print(
        f"{work}: ours {ours:.3g} {unit}, peer {peer:.3g} {unit}, "
        f"{peer / ours:.3g}x (target {target:.3g}x, {verdict})"
    )
