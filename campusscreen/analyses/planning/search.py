"""Evaluate programmes, and rank them against the limits."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from campusscreen.analyses.planning.candidates import Candidate
from campusscreen.analyses.planning.horizons import Horizon
from campusscreen.analyses.quantiles import Estimate
from campusscreen.analyses.replays.replay import Arm
from campusscreen.analyses.replays.resources import OTHER_ITEMS
from campusscreen.analyses.scenarios.comparison import per_infection
from campusscreen.cluster import spread
from campusscreen.model.study import Study
from campusscreen.study.actions import actions_in_words
from campusscreen.study.plan_options import PlanOptions
from campusscreen.study.policy import NO_SCREENING
from simulator.threads import for_each

MEAN_INFECTIONS = "campus_infections_mean"
_ITEMS = ("cost_of_samples", "cost_of_assays", "cost_of_isolation", *OTHER_ITEMS)
_BURDENS = ("doses", "contacts_traced", "peak_quarantined", "quarantine_days", "class_days_lost")
_CANDIDATES_PER_TASK = 20
_WITH_INTERVALS = ("weekly_assays", "cost", "peak_beds", "isolation_days", "false_isolation_days", "assays")


def evaluate(
    horizon: Horizon, candidates: Sequence[Candidate], client: Any, report: Callable[[float], None]
) -> pd.DataFrame:
    """Return a row of settings and outcomes per candidate. All of them share the horizon's draws and noise."""
    firsts = range(0, len(candidates), _CANDIDATES_PER_TASK)
    tasks = [(horizon, candidates[first : first + _CANDIDATES_PER_TASK]) for first in firsts]
    parts = {}
    for index, rows in spread(client, _evaluate_some, tasks):
        parts[index] = rows
        report(len(parts) / len(tasks))
    rows = [row for index in sorted(parts) for row in parts[index]]
    return pd.DataFrame(rows, index=pd.Index([candidate.name for candidate in candidates], name="programme"))


def _evaluate_some(horizon: Horizon, candidates: Sequence[Candidate]) -> list[dict[str, Any]]:
    unscreened = horizon.run(NO_SCREENING)

    def row_of(candidate: Candidate) -> dict[str, Any]:
        settings, further = _settings(candidate, horizon)
        return settings | summarise(horizon.run(candidate.policy), unscreened, horizon.study) | further

    with threadpool_limits(1):
        return for_each(row_of, candidates)


def _settings(candidate: Candidate, horizon: Horizon) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a candidate's usual settings, and any further ones.

    What it omits is the current programme's: its average tests, and its first day's delay and stay.
    """
    days, policy = horizon.current.days[7 * horizon.replay.weeks.start :], candidate.policy
    current = {
        "participation": np.mean([day.participation for day in days]),
        "rounds_per_week": np.mean([day.rounds for day in days]),
        "delay_days": days[0].delay_days,
        "pool_size": 1,
        "contact_cut": 0,
        "isolation_days": np.nan if days[0].isolation_days is None else days[0].isolation_days,
        "arrival_test": False,
    }
    settings = {key: usual if (own := getattr(policy, key)) is None else own for key, usual in current.items()}
    further: dict[str, Any] = {"trigger": policy.trigger.positives_per_week} if policy.trigger else {}
    further |= actions_in_words(policy)
    if isinstance(policy.participation, dict):
        settings["participation"] = candidate.level
        further |= {f"participation[{group}]": share for group, share in policy.participation.items()}
    return {"test": candidate.test, **settings}, further


def summarise(arm: Arm, unscreened: Arm, study: Study) -> dict[str, Any]:
    """Return an arm's outcomes. Infections include the follow-up, so that mere delay earns nothing."""
    own, base, options = arm.outcomes, unscreened.outcomes, study.settings.plan
    infections = own["campus_infections_with_follow_up"]
    averted = base["campus_infections_with_follow_up"] - infections
    draws = {
        "campus_infections": infections,
        "averted": averted,
        **{"days_in_isolation" if name == "isolation_days" else name: own[name] for name in _WITH_INTERVALS},
        "campus_infections_before_follow_up": own["campus_infections"],
        "community_infections": arm.running["community_infections"][:, -1],
        "cost_per_infection_averted": per_infection(own["cost"] - base["cost"], averted),
    }
    row: dict[str, Any] = {"tests": np.median(own["tests"])}
    for name, values in draws.items():
        row |= Estimate.of(values).columns(name)
    for cap, values in (("max_infections", infections), ("max_beds", own["peak_beds"])):
        if getattr(options, cap) is not None:
            row[f"chance_over_{cap}"] = (values > getattr(options, cap)).mean()
            row[f"needed_{cap}"] = np.quantile(values, options.probability, method="inverted_cdf")
    # The median of a cost that only an outbreak brings would often be nothing.
    typical = np.median if study.has_data else np.mean
    row |= {MEAN_INFECTIONS: infections.mean(), **{name: typical(own[name]) for name in _ITEMS}}
    row |= {} if study.has_data else {"cost": own["cost"].mean()}
    for name in _BURDENS:
        row |= Estimate.of(own[name]).columns(name)
    return row | ({"chance_of_trigger": np.isfinite(own["trigger_week"]).mean()} if "trigger_week" in own else {})


def excess_over_limits(table: pd.DataFrame, options: PlanOptions) -> pd.DataFrame:
    """Return, for each stated limit, by what share each programme passes it. At most 0 means that it is kept."""
    needs = {
        "budget": "cost",
        "max_weekly_assays": "weekly_assays",
        "max_participation": "participation",
        "max_beds": "needed_max_beds",
        "max_infections": "needed_max_infections",
    }
    excess = {
        limit: ((table[needs[limit]] - most) / max(most, 1e-9)).round(9) for limit, most in options.limits.items()
    }
    return pd.DataFrame(excess, index=table.index)


def names_of_exceeded(excess: pd.DataFrame) -> pd.Series:
    return pd.Series([" ".join(excess.columns[row > 0]) for row in excess.to_numpy()], excess.index, dtype=object)


def infections_ranked(study: Study) -> str:
    """The median of fizzles and outbreaks describes neither, so without data the mean is ranked, drawn and quoted."""
    return "campus_infections" if study.has_data else MEAN_INFECTIONS


def on_frontier(table: pd.DataFrame, ranked: str) -> pd.Series:
    """Return which programmes no other matches on both cost and infections while beating them on one."""
    cost, infections = (table[name].to_numpy() for name in ("cost", ranked))
    no_worse = (cost[:, None] <= cost) & (infections[:, None] <= infections)
    better = (cost[:, None] < cost) | (infections[:, None] < infections)
    return pd.Series(~(no_worse & better).any(axis=0), index=table.index)
