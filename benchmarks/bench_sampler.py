"""The heat bath against the Gibbs sampler of dwave-samplers, per spin update, on one thread."""

from harness import best_time, report

# isort: split
import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

import replica_ising as ri

BETA = 0.8


def main() -> None:
    for n_spins, target in ((200, 15), (1000, 10)):
        J = ri.SK(beta=BETA).couplings(n_spins, seed=0)
        report(f"Heat bath, SK, N = {n_spins}", ours(J), peer(J), target, unit="ns")


def ours(J: np.ndarray) -> float:
    """The whole call is charged, with its argument checks and the copying out of samples."""
    n_samples, sweeps = 256 * (40_000 // len(J)), 10
    seconds = best_time(lambda: ri.sample(J, BETA, n_samples, seed=0, sweeps=sweeps, burn_in=0))
    return 1e9 * seconds / (n_samples * sweeps * len(J))


def peer(J: np.ndarray) -> float:
    """Only the sweeps are charged: the time of a call with one sweep is taken off."""
    model = dimod.BinaryQuadraticModel(np.zeros(len(J)), -np.triu(J), 0.0, "SPIN")

    def seconds(sweeps: int) -> float:
        return best_time(
            lambda: SimulatedAnnealingSampler().sample(
                model,
                beta_schedule_type="custom",
                beta_schedule=[BETA] * sweeps,
                proposal_acceptance_criteria="Gibbs",
                seed=0,
            )
        )

    sweeps = 4_000_000 // len(J)
    return 1e9 * (seconds(sweeps + 1) - seconds(1)) / (sweeps * len(J))


if __name__ == "__main__":
    main()
