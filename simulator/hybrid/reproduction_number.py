"""For how long one case infects. Times `beta_campus`, that is the reproduction number among susceptible people."""

import math
from dataclasses import replace

import numpy as np

from simulator.hybrid.description import OUTSIDE, Phase, Route, Structure
from simulator.hybrid.engine import run
from simulator.hybrid.programme import Measures, Programme
from simulator.hybrid.quantities import Parameters, Quantity, parameter

_SEEDING_RATE = 1e-4
# A case is followed for this many times its mean course.
_COURSES_FOLLOWED = 3.5


def infectious_days(course: tuple[Phase, ...], parameters: Parameters, leak: np.ndarray | float = 1) -> np.ndarray:
    """Return, by run, the weighted days for which a case infects. Symptoms may isolate it, leaving a `leak`."""
    at_large: dict[str, np.ndarray | float] = {str(course[0].then): 1.0}
    isolated: dict[str, np.ndarray | float] = {}
    total = np.zeros(1)
    for phase in course[1:-1]:
        free, confined = at_large.get(phase.name, 0.0), isolated.get(phase.name, 0.0)
        if phase.infectiousness and phase.days:
            total = total + (free + leak * confined) * (phase.days * phase.infectiousness).value(parameters)
        turning = 0.0 if phase.branch is None else phase.branch.share.value(parameters) if phase.then else 1.0
        ways = [(phase.then, 1 - turning, False)] if phase.then else []
        ways += [(phase.branch.to, turning, phase.branch.isolates)] if phase.branch else []
        for name, share, isolates in ways:
            destination = isolated if isolates else at_large
            destination[name] = destination.get(name, 0.0) + free * share
            isolated[name] = isolated.get(name, 0.0) + confined * share
    return total


def days_at_large(structure: Structure, parameters: Parameters, measures: Measures) -> np.ndarray:
    """Return, by run, the weighted days for which a campus case infects if these measures always held.

    Cases are infected evenly over the week, and followed on the `ode` engine with no further spread. Tracing is left
    out, since it needs the spread.
    """
    course = (*structure.course[:-1], replace(structure.course[-1], days=None, then=None))
    groups = (replace(one, initial=Quantity(0), immune=Quantity(0), doses=()) for one in structure.groups)
    alone = replace(
        structure,
        groups=tuple(groups),
        course=course,
        town=None,
        town_course=(),
        routes=tuple(Route(one.name, OUTSIDE, parameter("seeding")) for one in structure.groups),
        import_days=(),
        index_cases=None,
        cohort_days=tuple(range(7)),
        cohort_shares=(1 / 7,) * 7,
        floor_rounding=False,
        exempt_days=0,
    )
    steady = measures._replace(test_everyone=False, tracing=None, immunised=(), doses=(), specificity=1, present=())
    periods = (phase.days.value(parameters) for phase in course if phase.days and phase.condition != "recovered")
    weeks = 1 + math.ceil(_COURSES_FOLLOWED * sum(float(np.median(days)) for days in periods) / 7)
    runs = max(len(np.atleast_1d(values)) for values in parameters.values())
    if steady.rounds < 1:
        # Seven cohorts cannot spread over a longer interval, so the same tests come at random times.
        by_group = tuple((share * rounds, 1.0) for share, rounds in steady.by_group)
        steady = steady._replace(participation=steady.participation * steady.rounds, rounds=1, by_group=by_group)
    programme = Programme.from_weeks([steady] * weeks)
    seeded, series = {**parameters, "seeding": [[_SEEDING_RATE, 0]]}, ("infectious_days", "campus_infections")
    weekly = run(alone, programme, seeded, runs=runs, seed=0, engine="ode", weekly=series).weekly
    days, cases = (weekly[name].sum(axis=1, dtype=float) for name in series)
    return days / cases * measures.contacts_kept
