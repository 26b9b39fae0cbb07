"""Why intervals made from the standard errors may miss the true couplings."""

import numpy as np

from replica_ising.formulas.profile import Profile
from replica_ising.inference.columns import FEW, rarest_cells
from replica_ising.inference.error_bars import ON_A_KINK
from replica_ising.inference.samples import Samples, listing
from replica_ising.inference.solvers.loss import rescale
from replica_ising.model.methods import Method
from replica_ising.support.arguments import Floats

# Below this α, 95% intervals cover less than 93% (docs/validation/error_bars.md). A
# cost that grows faster than a parabola, as screening does, leans on rare samples and needs more.
_LEAST_ALPHA, _LEAST_ALPHA_IF_STEEP = 20, 50
Rows = tuple[Floats, Floats]  # unsymmetrised J, and H


def caveats(
    samples: Samples, method: Method, beta: float, penalised: bool, remedy: str, rows: Rows
) -> list[str]:
    """`remedy` is "debias", "refit", or empty."""
    found, profile = [], method.cost.at(beta, method.local)
    least = _LEAST_ALPHA_IF_STEEP if _is_steep(profile) else _LEAST_ALPHA
    few = samples.alpha < least and not remedy
    if few:
        mendable = not (penalised or why_not_debiased(method, beta))
        found.append(
            f"α = {samples.alpha:.3g} is too small for the standard errors: below {least} "
            "samples per spin, 95% intervals may cover less than 93% of the true couplings"
            + "; debias=True (--debias) corrects both them and the couplings"
            * mendable
        )
    if remedy == "refit":
        found.append(
            "the standard errors take the selected edges as given: weak edges were kept because "
            "they came out large, so their intervals and tests promise too much"
        )
    if penalised:
        found.append(
            "a penalty biases the couplings toward zero, and the standard errors leave that bias "
            "out, so intervals may miss the true couplings"
        )
    if method.rescaling is not None:
        found.append(
            f"{method.label} is biased unless each spin has many weak couplings, and the "
            "standard errors measure its scatter alone; plm has no such bias"
        )
    elif not _is_consistent(profile, beta):
        found.append(
            f"the cost {method.label} is not consistent: its couplings stay biased however many "
            "samples there are, and the standard errors measure their scatter alone; "
            "plm has no such bias"
        )
    if piled := _piled_on_kinks(samples, profile, *rows):
        found.append(
            f"standard errors are unreliable for {samples.named(piled)}, where many samples sit "
            "exactly on a kink of the cost and the fit moves in jumps; use a smooth cost"
        )
    fitted = rows[0] != 0 if remedy == "refit" else True
    rare = np.argwhere(np.triu(fitted & (rarest_cells(samples) * samples.n_samples < FEW - 0.5)))
    if rare.size and not few:
        pairs = [f"{samples.names[i]!r}–{samples.names[j]!r}" for i, j in rare]
        found.append(
            f"standard errors are unreliable for pairs that take one of their joint values in "
            f"fewer than {FEW} samples: {listing(pairs)}"
        )
    return found


def why_not_debiased(method: Method, beta: float) -> str | None:
    if method.rescaling or not method.has_cost:
        return "it does not minimise a consistent cost of one spin's margin"
    if not (profile := method.profile(beta)).convex or not rescale(profile).smooth:
        return "the cavity equations need a convex cost with a curvature at every margin"
    if not _is_consistent(profile, beta):
        return f"at β = {beta:g} it is not consistent, so its bias is more than a slope"
    return None


def _piled_on_kinks(
    samples: Samples, profile: Profile, couplings: Floats, fields: Floats
) -> list[int]:
    """Margins with a smooth distribution leave about one sample on a kink for each unknown."""
    shares, near = np.zeros(samples.n_spins), ON_A_KINK * abs(rescale(profile).unit)
    for kink in profile.kinks:
        for lines, block in samples.blocks():
            spins = block[:, : samples.n_spins]
            margins = spins * (spins @ couplings.T + fields)
            shares += samples.shares[lines] @ (np.abs(margins - kink.position) < near)
    return np.flatnonzero(shares > max(3 * samples.width / samples.n_samples, 0.02)).tolist()


def _is_steep(profile: Profile) -> bool:
    near, far = np.abs(rescale(profile).whole.slope(np.array([-10.0, -20.0])))
    return bool(far > 3 * near or np.isinf(far))


def _is_consistent(profile: Profile, beta: float) -> bool:
    """The mean score vanishes at the true field h of any model if Φ′(h) = exp(−2βh)Φ′(−h)."""
    h = np.linspace(0.05, 3, 13) / beta
    mirrored = np.exp(-2 * beta * h) * profile.derivative(-h)
    return bool(mirrored.any() and np.allclose(profile.derivative(h), mirrored, 1e-6, 0))
