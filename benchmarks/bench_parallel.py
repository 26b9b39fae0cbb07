"""`compare` on two cores against one, in wall-clock time with start-up. Needs an idle machine."""

from harness import report

# isort: split
import time

import pandas as pd

import replica_ising as ri


def timed(workers: int, datasets: int) -> tuple[float, pd.DataFrame]:
    start = time.perf_counter()
    table = ri.compare(
        ["plm", "mf", "opt"],
        ri.SK(beta=0.8),
        alpha=[6, 10, 20],
        n_spins=200,
        datasets=datasets,
        workers=workers,
        progress=False,
    )
    return time.perf_counter() - start, table


def main() -> None:
    timed(workers=1, datasets=1)  # Neither side should pay for compiling.
    serial, expected = timed(workers=1, datasets=10)
    parallel, table = timed(workers=2, datasets=10)
    pd.testing.assert_frame_equal(table, expected, rtol=1e-6)
    report("compare, 150 trials at N = 200, two cores against one", parallel, serial, 1.7)


if __name__ == "__main__":
    main()
