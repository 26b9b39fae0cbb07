"""Measure the evidence again on all cores, and write docs/validation/ from it."""

import os

for _library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"  # the cases fill the cores

from validation.running import main  # noqa: E402

if __name__ == "__main__":
    main()
