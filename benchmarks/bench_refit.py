"""The error and the time of a refit, beside graph-tool's reconstruction.

Set GRAPH_TOOL_PYTHON to a Python that has graph-tool; without it the peer's figures are NaN.
"""

import harness  # noqa: F401  isort: skip

import json
import os
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import replica_ising as ri


def by_graph_tool(J, spins, beta):
    if "GRAPH_TOOL_PYTHON" not in os.environ:
        return [np.nan, np.nan]
    with tempfile.TemporaryDirectory() as folder:
        np.savez(case := Path(folder) / "case.npz", J=J, spins=spins, beta=beta)
        command = (
            os.environ["GRAPH_TOOL_PYTHON"],
            Path(__file__).with_name("graph_tool_peer.py"),
            case,
        )
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def refit(runs=4, beta=0.4):
    print("ε and seconds of ebic, of its refit by each rule, and of graph-tool")
    ri.fit(
        ri.sample(np.zeros((20, 20)), beta, 100, seed=0), l1="ebic"
    )  # loads what the solver needs
    for width in (0.5, 0.8):
        rows = []
        for seed in range(runs):
            sizes = np.random.default_rng(seed).uniform(1 - width, 1 + width, (100, 100))
            J = np.triu(sizes * ri.RandomRegular(beta).couplings(100, seed))
            J += J.T
            spins, row = ri.sample(J, beta, 1000, seed=seed), []
            for options in ({}, {"refit": True}, {"refit": True, "rule": "or"}):
                start = time.process_time()
                found = ri.fit(spins, beta=beta, l1="ebic", **options)
                row += [np.sum((found.couplings - J) ** 2) / 100, time.process_time() - start]
            rows.append(row + by_graph_tool(J, spins, beta))
        print(f"sizes within {width} of 1:", np.mean(rows, axis=0).round(4))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ri.ReplicaIsingWarning)
    refit()
