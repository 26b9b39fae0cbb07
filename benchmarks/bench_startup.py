"""A whole `replica-ising curve` process, beside importing the libraries that it needs."""

import subprocess
import sys
import time

import harness  # noqa: F401  (one thread for each child)

IMPORTS = [sys.executable, "-c", "import sympy, scipy.optimize, pandas"]
COMMAND = [sys.executable, "-m", "replica_ising"]
CURVE = [*COMMAND, "curve", "--beta", "0.8", "--method", "log(cosh(y-1))", "--alpha", "2:50:200"]
TARGET = 2.5


def seconds(command):
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    runs = [[seconds(c) for c in (IMPORTS, CURVE, [*COMMAND, "--help"])] for _ in range(5)]
    imports, curve, usage = map(min, zip(*runs, strict=True))
    verdict = "met" if curve / imports <= TARGET else "MISSED"
    print(
        f"curve for a typed cost: {curve:.3g} s, imports {imports:.3g} s, "
        f"{curve / imports:.3g}x as long (target at most {TARGET}x, {verdict})"
    )
    print(f"--help: {usage:.2g} s")


if __name__ == "__main__":
    main()
