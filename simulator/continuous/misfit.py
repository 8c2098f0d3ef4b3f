"""How far a run is from weekly counts. Arrays are (series, week): campus positives, then community cases."""

from dataclasses import dataclass

import numpy as np

from simulator.continuous.model import Course


@dataclass(frozen=True)
class Reporting:
    """What the two series count. People who fall ill on campus are reported if their test is positive."""

    detection: float
    sensitivity: float
    positives_include_symptomatic: bool = False
    community_includes_campus: bool = False

    def weekly(self, course: Course) -> np.ndarray:
        screened, ill = course.positives, self.sensitivity * course["symptom_exits"]
        positives, on_campus = screened + self.positives_include_symptomatic * ill, screened + ill
        cases = self.detection * course["community_onsets"] + self.community_includes_campus * on_campus
        return np.stack((positives, cases)).reshape(2, -1, 7).sum(axis=2)


def weekly_residuals(expected: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Compare square roots, whose noise is alike in quiet and busy weeks. NaN is a week with no count."""
    known = ~np.isnan(observed)
    roots = _root(np.where(known, observed, 0))
    return ((_root(expected) - roots) / roots.max(axis=1, keepdims=True))[known]


def cumulative_residuals(expected: np.ndarray, observed: np.ndarray, removal_rate: float) -> np.ndarray:
    """Compare positives so far, and the community's prevalence, as the paper does.

    A week with no count, like the time before the first, is left out of both sides.
    """
    known = ~np.isnan(observed)

    def accumulated(counts: np.ndarray) -> np.ndarray:
        positives, cases = np.where(known, counts, 0)
        return np.stack((np.cumsum(positives), still_infectious(np.repeat(cases / 7, 7), removal_rate)[6::7]))

    target = accumulated(observed)
    return ((accumulated(expected) - target) / np.maximum(target.max(axis=1, keepdims=True), 1))[known]


def still_infectious(onsets: np.ndarray, removal_rate: float) -> np.ndarray:
    """Return how many of the people who became infectious on each day or before still are at its end."""
    return np.convolve(onsets, (1 - removal_rate) ** np.arange(len(onsets)))[: len(onsets)]


def _root(counts: np.ndarray) -> np.ndarray:
    # Anscombe's shift keeps the slope finite at zero, and the sign leads a search back from negative counts.
    shifted = counts + 3 / 8
    return np.sign(shifted) * np.sqrt(np.abs(shifted))
