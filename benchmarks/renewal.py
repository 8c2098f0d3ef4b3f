"""The renewal model's speed, in CPU time."""

import time
from functools import partial

from benchmarks.measuring import best_seconds
from campusscreen import models
from campusscreen.companions.renewal.plan import Plan
from campusscreen.companions.renewal.settings import RenewalSettings
from simulator.renewal.chance import simulate

_seconds = partial(best_seconds, timer=time.process_time)


def _limit_by_counting_up(settings: RenewalSettings) -> float:
    """The plain way: a whole scenario at each R0 in turn."""
    twentieths = 0
    while (plan := Plan(settings).changed(r0=(twentieths + 1) / 20)).holds(plan.outbreak):
        twentieths += 1
    return twentieths / 20


def measure() -> list[tuple[str, str]]:
    """Return rows of the work, and what it took."""
    settings = RenewalSettings()
    scenario = _seconds(lambda: Plan(settings).outcomes(), 20)
    limit = _seconds(lambda: Plan(settings).r0_limit(), 5)
    ratio = _seconds(lambda: _limit_by_counting_up(settings), 2) / limit
    table = _seconds(models.renewal, 2)
    plan = Plan(settings)
    risk = _seconds(lambda: simulate(plan.course, plan.term, plan.outbreak, 1000, seed=1), 2)
    return [
        ("renewal: a scenario", f"{1000 * scenario:.1f} ms"),
        ("renewal: an R0 limit", f"{limit:.3f} s, {ratio:.0f} times as fast as trying each R0"),
        ("renewal: the table of test frequencies", f"{table:.2f} s"),
        ("renewal: 1,000 random terms", f"{risk:.2f} s"),
    ]
