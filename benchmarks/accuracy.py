"""Scores for posteriors and forecasts."""

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.neural_network import MLPClassifier

_INTERVALS = {0.05: ("q025", "q975"), 0.1: ("q05", "q95"), 0.5: ("q25", "q75")}


def c2st(draws: pd.DataFrame, reference: pd.DataFrame, each: int = 5000) -> float:
    """Return how well a classifier tells draws from the reference's, once both are whitened: 0.5 is perfect."""
    reference = reference[draws.columns]
    both = np.vstack([draws[:each], reference[:each]]) - reference.mean().to_numpy()
    whitened = both @ np.linalg.inv(np.linalg.cholesky(reference.cov())).T
    classifier = MLPClassifier((50, 50), max_iter=1000, early_stopping=True, n_iter_no_change=20, random_state=0)
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    return float(cross_val_score(classifier, whitened, np.arange(2 * each) < each, cv=folds).mean())


def weighted_interval_score(quantiles: pd.DataFrame, truth: pd.Series) -> pd.Series:
    """Return the score of Bracher et al. (2021) for each row. Lower is better."""
    total = 0.5 * (truth - quantiles["q50"]).abs()
    for alpha, (low, high) in _INTERVALS.items():
        missed = (quantiles[low] - truth).clip(lower=0) + (truth - quantiles[high]).clip(lower=0)
        total += alpha / 2 * (quantiles[high] - quantiles[low]) + missed
    return total / (len(_INTERVALS) + 0.5)
