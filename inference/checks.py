"""Does a fit agree with its data, and with its prior?"""

import numpy as np
from scipy.special import bdtrc, softmax

from inference.marginals import Uniform
from inference.priors import Component, Prior
from inference.walks import RandomWalk

MISFIT_BELOW = 0.001
# Above this Pareto k, too few draws carry a count's leave-one-out weights.
RELIABLE_K = 0.7
_TAILS = np.array([0.1, 0.01, 0.001])
# The prior's tail that a posterior's median may not reach, in standard deviations.
_FAR_TAIL = 3.0


def leave_one_out(log_likelihood: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each count of (draw, count), draws picked as if it had not been seen, and its Pareto k.

    This is Pareto-smoothed importance sampling (Vehtari et al., 2017).
    """
    from arviz_stats.base import array_stats  # slow to import

    draws, varies = len(log_likelihood), np.ptp(log_likelihood, axis=0) > 1e-9
    log_weights, k = np.zeros(log_likelihood.shape[::-1]), np.zeros(len(varies))
    # Discrete counts tie, and a tail of ties cannot be fitted.
    untied = log_likelihood.T[varies] + rng.normal(0, 1e-6, (varies.sum(), draws))
    if varies.any():
        log_weights[varies], k[varies] = array_stats.psislw(untied)
    return np.array([rng.choice(draws, draws, p=softmax(own)) for own in log_weights]), k


def tail_chances(observed: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Return the chance of a count as far out as each observed one, on either side."""
    return np.minimum(2 * np.minimum((predicted <= observed).mean(axis=0), (predicted >= observed).mean(axis=0)), 1)


def predictive_p_value(chances: np.ndarray) -> float:
    """Return the chance that so many counts lie beyond their 90%, 99% or 99.9% intervals."""
    beyond = (chances[:, None] < _TAILS).sum(axis=0)
    return min(len(_TAILS) * float(bdtrc(beyond - 1, len(chances), _TAILS).min()), 1)


def pressed_side(component: Component, values: np.ndarray) -> str | None:
    """Return "lower" or "upper" if these draws of one quantity press against that end of its prior."""
    first = component.first if isinstance(component, RandomWalk) else component
    if not isinstance(first, Uniform):
        own = values[:, :1] if isinstance(component, RandomWalk) else values
        lowest, highest = first.to_values(np.array([-_FAR_TAIL, _FAR_TAIL]))
        medians = np.median(own, axis=0)
        return "upper" if (medians > highest).any() else "lower" if (medians < lowest).any() else None
    strip = 0.5 * values.std(axis=0)
    # A posterior as flat as its prior reaches both ends without pressing on either.
    enough = np.maximum(0.1, 1.6 * strip / (first.high - first.low))
    if first.high != first.natural_ceiling and ((values > first.high - strip).mean(axis=0) > enough).any():
        return "upper"
    if first.low != 0 and ((values < first.low + strip).mean(axis=0) > enough).any():
        return "lower"
    return None


def moved_from_joint(prior: Prior, values: np.ndarray) -> list[str]:
    """Return the quantities whose posterior lies in a far tail of the prior's joint part."""
    assert prior.joint
    points = np.median(prior.to_points(values), axis=0)
    margins = zip(prior.joint.keys, prior.joint.margins, strict=True)
    return [key for key, one in margins if abs(one.to_normal(points[prior.columns[key].start])) > _FAR_TAIL]


def share_of_prior_kept(prior: Prior, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return, by column, the prior's mass within the posterior's 90% interval, over 0.9. Near 1, little was learnt."""
    low, high = np.quantile(values, [0.05, 0.95], axis=0)
    before = prior.to_values(prior.sample(rng, 4000))
    return ((before >= low) & (before <= high)).mean(axis=0) / 0.9
