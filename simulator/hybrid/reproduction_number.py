"""How many people one case infects, in closed form."""

import numpy as np
from scipy.special import gammaincc

from simulator.hybrid.model import Measures, Parameters, Structure

_AGES = (np.arange(160) + 0.5) / 20  # in mean periods


def days_at_large(structure: Structure, parameters: Parameters, measures: Measures) -> np.ndarray:
    """Return the days for which a campus case infects, by run, if these measures always held.

    Days in isolation count by the noncompliance, and nobody is released early. Times `beta_campus`, this is the
    campus's reproduction number among people who are all susceptible.
    """
    value = {name: np.atleast_1d(given)[:, None] for name, given in parameters.items() if np.ndim(given) < 2}
    sensitivity = value["sensitivity"] if measures.sensitivity is None else measures.sensitivity
    leak = value["noncompliance"] if measures.noncompliance is None else measures.noncompliance
    caught_per_test = structure.uptake(measures.participation) * sensitivity * measures.sensitivity_kept

    def days(period: str) -> np.ndarray:
        mean, stages = value[f"{period}_days"], getattr(structure.stages, period)
        # Tests come at a random phase, so a case has had the whole part of this many, and perhaps one more.
        whole, part = np.divmod(np.maximum(mean * _AGES - measures.delay_days, 0) * measures.rounds / 7, 1)
        missed = (1 - caught_per_test) ** whole * (1 - caught_per_test * part)
        missed = structure.never_tested_share + (1 - structure.never_tested_share) * missed
        infectious = gammaincc(stages, stages * _AGES)
        return mean * ((leak + (1 - leak) * missed) * infectious).sum(axis=1, keepdims=True) / infectious.sum()

    sick = value["symptomatic_share"]
    total = sick * (days("presymptomatic") + leak * value["symptomatic_days"]) + (1 - sick) * days("asymptomatic")
    return total[:, 0] * measures.contacts_kept
