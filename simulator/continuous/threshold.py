"""The reproduction number at which spread within the campus neither grows nor fades, and its inverse."""

import numpy as np

from simulator.continuous.model import Epidemic


def r0_limit(epidemic: Epidemic, finding_rate: float | np.ndarray, contact_cut: float) -> float | np.ndarray:
    """Return the highest r0 that is held when tests find this share of the infectious people each day."""
    with np.errstate(divide="ignore"):
        return np.divide(1 + finding_rate / epidemic.leaving_rate, _contacts_at_risk(epidemic, contact_cut))


def finding_rate_needed(epidemic: Epidemic, r0: np.ndarray, contact_cut: float) -> np.ndarray:
    """Return the share of the infectious people that tests must find each day to hold `r0`."""
    return np.maximum(r0 * _contacts_at_risk(epidemic, contact_cut) - 1, 0) * epidemic.leaving_rate


def _contacts_at_risk(epidemic: Epidemic, contact_cut: float) -> float:
    return (1 - contact_cut) * (1 - epidemic.immune_campus)
