"""How transmission moves from week to week, in the fitted weeks and after them.

`docs/forecasts.md` has the equation, and `python -m benchmarks.learn` refits its constants.
"""

from typing import NamedTuple

from campusscreen.study.settings import is_stated
from campusscreen.study.stated import StatedStudy
from inference.marginals import Marginal
from inference.walks import STEP_SPREAD, RandomWalk


class Movement(NamedTuple):
    """A rate's logarithm jumps each week, with a standard deviation of `on_campus` or `in_town`. A `lasting` share of
    a jump on campus stays, and the rest shrinks to `persistence` of itself every week."""

    on_campus: float
    in_town: float
    lasting: float
    persistence: float


# From 45 terms of COVID-19 on campuses in the United States.
LEARNT = Movement(on_campus=0.38, in_town=0.2, lasting=0.29, persistence=0.5)
# Infections from outside trickle in at the first week's rate. A week can have a burst, of which nothing lasts.
_OUTSIDE_BURSTS = 0.8


def weekly_change(study: StatedStudy, key: str) -> float:
    """Return the standard deviation of a rate's jumps."""
    if key == "outside_rate":
        return _OUTSIDE_BURSTS
    if study.model.movement != "learnt" or is_stated(study.settings, "weekly_change"):
        return study.model.weekly_change
    return LEARNT.in_town if key == "beta_community" else LEARNT.on_campus


def process_of(study: StatedStudy, key: str, first: Marginal) -> RandomWalk:
    """Return the prior of a weekly rate, given that of its first week."""
    step = weekly_change(study, key) / STEP_SPREAD
    if key == "outside_rate":
        return RandomWalk(first, study.weeks, step, lasting=0)
    spread = "weekly_change" if "weekly_change" in study.prior else ""
    if study.model.movement == "walk":
        return RandomWalk(first, study.weeks, step, spread=spread)
    # COVID-19 in a town kept coming back to slow growth, wherever a term found it.
    to_median = key == "beta_community" and study.model.movement == "learnt" and key not in study.prior
    return RandomWalk(
        first, study.weeks, step, 0 if to_median else LEARNT.lasting, LEARNT.persistence, to_median, spread
    )


def is_ensemble(study: StatedStudy) -> bool:
    """Return whether forecasts are joined with the regression, which is of COVID-19 alone."""
    is_covid = study.infection.preset.file.defaults.movement == "learnt"
    return is_covid and study.model.movement == "learnt" and study.model.transmission == "varying"
