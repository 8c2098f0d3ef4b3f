"""The questions that the renewal model answers."""

import math
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from campusscreen import limits
from campusscreen.companions.pattern import Context, ModelResult
from campusscreen.companions.renewal.checks import checked_plan
from campusscreen.companions.renewal.plan import Limit, Plan
from campusscreen.companions.renewal.settings import SHORTEST_INTERVAL, RenewalSettings
from campusscreen.errors import InputError
from simulator.renewal.chance import simulate
from simulator.renewal.curves import cell_means, fine_edges, midpoints

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_RANDOM_STEPS = 20_000_000
MAX_RANDOM_EVENTS = 100_000_000

_USUAL_INTERVALS = (14, 7, 3.5, 2, 1)
_INTERVALS = np.arange(SHORTEST_INTERVAL, limits.MAX_DAYS_BETWEEN_ROUNDS + 0.25, 0.5)
_USUAL_DELAYS = (0, 0.5, 1, 2, 3)
_DELAYS = np.arange(0, limits.MAX_DELAY_DAYS + 0.125, 0.25)


def frequency(settings: RenewalSettings, context: Context) -> ModelResult:
    """How often to test: infections, beds and R0 limit by interval, and the longest within the caps."""
    return _sweep(settings, context, "interval_days", _USUAL_INTERVALS, _INTERVALS)


def delay(settings: RenewalSettings, context: Context) -> ModelResult:
    """How fast results must come: the same table at each delay, and the longest within the caps."""
    return _sweep(settings, context, "delay_days", _USUAL_DELAYS, _DELAYS)


def scenario(settings: RenewalSettings, context: Context) -> ModelResult:
    """One plan against no screening, with its infections, positives and beds day by day."""
    plan, remarks = checked_plan(settings, context)
    table = _table({"planned": plan, "none": plan.unscreened}, plan.unscreened)
    days = daily(plan)
    return ModelResult(table, _drawing("scenario", days, settings), {"daily": days}, tuple(remarks))


def r0_limit(settings: RenewalSettings, context: Context) -> ModelResult:
    """The largest R0, in steps of 0.05, at which the plan's expected outcome stays within the caps."""
    plan, remarks = checked_plan(settings, context)
    limit = plan.r0_limit()
    at_limit = plan.changed(r0=np.nan_to_num(limit.value))
    figures = {"r_screened": at_limit.r_screened, **at_limit.outcomes()}
    shown = dict.fromkeys(figures, math.nan) if limit.note else figures
    table = pd.DataFrame([{"r0_limit": limit.value, **shown, "note": limit.note}])

    r0s = np.linspace(0, max(1.25 * at_limit.settings.r0, 1.1 * settings.r0, 1), 21)
    curve = pd.DataFrame(
        [(r0, plan.total_infections(found := plan.outbreak_at(r0)), found.beds.max()) for r0 in r0s],
        columns=["r0", "total_infections", "peak_beds"],
    ).set_index("r0")
    draw = _drawing("r0_limit", curve, limit.value, settings)
    return ModelResult(table, draw, {"curve": curve}, (*remarks, *_as_warning(limit)))


def risk(settings: RenewalSettings, context: Context) -> ModelResult:
    """The chance of breaking the caps, and 95% ranges, from random terms with whole people."""
    plan, remarks = checked_plan(settings, context)
    term, steps = plan.term, settings.days * settings.steps_per_day
    events = plan.total_infections(plan.outbreak) * (1 + term.r0)
    affordable = min(MAX_RANDOM_STEPS // steps, int(MAX_RANDOM_EVENTS / max(events, 1)))
    if settings.runs > affordable:
        raise InputError(
            f"{context.source}, runs: expected at most {affordable:,} for so large or long an outbreak, "
            f"found {settings.runs:,}. Lower runs, or use the scenario analysis."
        )
    runs = simulate(plan.course, term, plan.outbreak, settings.runs, context.seed)
    totals = runs.infections + runs.initial_infections[:, None]
    each = pd.DataFrame(
        {
            "campus_infections": runs.infections[:, -1],
            "total_infections": totals[:, -1],
            "peak_beds": runs.peak_beds,
        }
    ).rename_axis("run")
    row = {
        f"{name}{end}": each[name].quantile(level)
        for name in each
        for end, level in (("", 0.5), ("_low", 0.025), ("_high", 0.975))
    }
    row["chance_over_infections"] = np.mean(totals[:, -1] >= settings.infection_cap)
    row["chance_over_beds"] = math.nan if settings.max_beds is None else np.mean(runs.peak_beds > settings.max_beds)
    draw = _drawing("risk", totals, runs.peak_beds, settings)
    return ModelResult(pd.DataFrame([row]), draw, {"runs": each}, tuple(remarks))


def profile(settings: RenewalSettings, context: Context) -> ModelResult:
    """One infection by its age: sensitivity, the chance of being at large, and transmission."""
    plan, remarks = checked_plan(settings, context)
    ages = fine_edges(settings.max_age_days)
    isolated = -np.diff(plan.course.at_large(ages))
    found = isolated.sum()
    row = {
        "r0": settings.r0,
        "r_screened": plan.r_screened,
        "mean_generation_days": plan.course.generation_shares(ages) @ midpoints(ages),
        "isolated_share": found,
        "mean_isolation_age_days": isolated @ midpoints(ages) / found if found > 0 else math.nan,
    }
    ages_table = by_age(plan)
    return ModelResult(pd.DataFrame([row]), _drawing("profile", ages_table), {"ages": ages_table}, tuple(remarks))


ANALYSES = {
    "frequency": frequency,
    "scenario": scenario,
    "r0-limit": r0_limit,
    "delay": delay,
    "risk": risk,
    "profile": profile,
}


def daily(plan: Plan) -> pd.DataFrame:
    """Return each day's counts, and the totals and beds at its end. Day 0 is the start of term."""
    outbreak, ends = plan.outbreak, slice(None, None, plan.settings.steps_per_day)
    counts = {
        "campus_infections": outbreak.infections,
        "true_positives": outbreak.true_positives,
        "false_positives": outbreak.false_positives,
        "tests": outbreak.tests,
    }
    columns = {
        **{name: np.diff(totals[ends], prepend=0) for name, totals in counts.items()},
        "total_infections": outbreak.infections[ends] + plan.settings.initial_infections,
        "true_positive_beds": outbreak.true_isolated[ends],
        "false_positive_beds": outbreak.false_isolated[ends],
    }
    return pd.DataFrame(columns).rename_axis("day")


def by_age(plan: Plan) -> pd.DataFrame:
    """Return one infection's course in tenths of a day. Transmission is in infections per day."""
    course = plan.course
    edges = np.linspace(0, course.oldest_days, 10 * course.oldest_days + 1)
    at_large, density = course.at_large(midpoints(edges)), course.generation_shares(edges) / np.diff(edges)
    columns = {
        "sensitivity": cell_means(course.testing.sensitivity, edges),
        "at_large": at_large,
        "transmission": plan.settings.r0 * density,
        "transmission_screened": plan.term.r0 * density * course.testing.infectiousness_left(at_large),
    }
    return pd.DataFrame(columns, index=pd.Index(midpoints(edges), name="age_days"))


def _sweep(
    settings: RenewalSettings, context: Context, name: str, usual: Iterable[float], searched: np.ndarray
) -> ModelResult:
    plan, remarks = checked_plan(settings, context)
    if settings.participation == 0:
        raise InputError(
            f"{context.source}: participation is 0, so {name} makes no difference. "
            "Give a participation above 0, or use the scenario analysis."
        )
    longest, kind = plan.longest(name, searched), name.removesuffix("_days")
    plans = {
        "planned": plan,
        **({} if longest.note else {f"longest {kind}": plan.changed(**{name: longest.value})}),
        **{f"{days:g}-day {kind}": plan.changed(**{name: days}) for days in usual},
        "none": plan.unscreened,
    }
    table = _table(plans, plan.unscreened)
    r0_limits = [each.r0_limit() for each in plans.values()]
    table.insert(table.columns.get_loc("within_caps") + 1, "r0_limit", [limit.value for limit in r0_limits])
    table["note"] = [
        "the model isolates more people than there are" if each.outbreak.overcounts else limit.note
        for each, limit in zip(plans.values(), r0_limits, strict=True)
    ]
    draw = _drawing("sweep", table, name, settings)
    return ModelResult(table, draw, warnings=(*remarks, *_as_warning(longest)))


def _table(plans: Mapping[str, Plan], unscreened: Plan) -> pd.DataFrame:
    rows = [
        {
            "interval_days": plan.settings.interval if plan.settings.participation else math.nan,
            "delay_days": plan.settings.delay_days if plan.settings.participation else math.nan,
            "within_caps": plan.holds(plan.outbreak),
            "r_screened": plan.r_screened,
            **plan.outcomes(),
        }
        for plan in plans.values()
    ]
    table = pd.DataFrame(rows, index=pd.Index(list(plans), name="scenario"))
    averted = unscreened.outbreak.infections[-1] - table["campus_infections"]
    table.insert(table.columns.get_loc("peak_beds"), "averted", averted)
    return table


def _as_warning(limit: Limit) -> list[str]:
    return [f"{limit.note[0].upper()}{limit.note[1:]}."] if limit.note else []


def _drawing(name: str, *inputs: Any) -> Callable[[], "Figure"]:
    """Return a function of `figures`, ready to call. matplotlib loads only if it is called."""
    return lambda: getattr(import_module("campusscreen.companions.renewal.figures"), name)(*inputs)
