"""graph-tool's side of bench_refit.py, run by a Python that has it. Prints one line of JSON."""

import json
import sys
import time

import graph_tool.all as gt
import numpy as np

SWEEPS = 8  # its error has stopped falling by then

case = np.load(sys.argv[1])
gt.seed_rng(0)
gt.openmp_set_num_threads(1)
start = time.process_time()
state = gt.PseudoIsingBlockState(case["spins"].T.astype(int))
for _ in range(SWEEPS):
    state.mcmc_sweep(beta=np.inf)
found = gt.adjacency(state.get_graph(), weight=state.get_x()).toarray() / case["beta"]
print(json.dumps([np.sum((found - case["J"]) ** 2) / len(found), time.process_time() - start]))
