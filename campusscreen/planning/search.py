"""Evaluate programmes, and rank them against the limits."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from campusscreen.cluster import spread
from campusscreen.fits.quantiles import Estimate
from campusscreen.planning.candidates import Candidate
from campusscreen.planning.horizons import Horizon
from campusscreen.scenarios.comparison import per_infection
from campusscreen.scenarios.world import Arm
from campusscreen.study.offer import Offer
from campusscreen.study.policy import NO_SCREENING
from simulator.threads import for_each

_CANDIDATES_PER_TASK = 20
_WITH_INTERVALS = ("weekly_assays", "cost", "peak_beds", "isolation_days", "false_isolation_days", "assays")


def evaluate(
    horizon: Horizon,
    candidates: Sequence[Candidate],
    offer: Offer,
    client: Any,
    report: Callable[[float], None],
) -> pd.DataFrame:
    """Return a row of outcomes per candidate. All of them share the horizon's draws and luck."""
    firsts = range(0, len(candidates), _CANDIDATES_PER_TASK)
    tasks = [(horizon, candidates[first : first + _CANDIDATES_PER_TASK], offer) for first in firsts]
    parts = {}
    for index, rows in spread(client, _evaluate_some, tasks):
        parts[index] = rows
        report(len(parts) / len(tasks))
    rows = [row for index in sorted(parts) for row in parts[index]]
    return pd.DataFrame(rows, index=pd.Index([candidate.name for candidate in candidates], name="programme"))


def _evaluate_some(horizon: Horizon, candidates: Sequence[Candidate], offer: Offer) -> list[dict[str, Any]]:
    unscreened = horizon.run(NO_SCREENING)
    with threadpool_limits(1):
        return for_each(lambda each: summarise(horizon.run(each.policy), unscreened, offer), candidates)


def summarise(arm: Arm, unscreened: Arm, offer: Offer) -> dict[str, Any]:
    """Return an arm's outcomes. Infections include the follow-up, so that mere delay earns nothing."""
    own, base = arm.outcomes, unscreened.outcomes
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
    row: dict[str, Any] = {"tests": own["tests"][0]}
    for name, values in draws.items():
        row |= Estimate.of(values).columns(name)
    for cap, values in (("max_infections", infections), ("max_beds", own["peak_beds"])):
        if getattr(offer, cap) is not None:
            row[f"chance_over_{cap}"] = (values > getattr(offer, cap)).mean()
            row[f"needed_{cap}"] = np.quantile(values, offer.probability, method="inverted_cdf")
    return row


def excess_over_limits(table: pd.DataFrame, offer: Offer) -> pd.DataFrame:
    """Return, for each stated limit, by what share each programme passes it. At most 0 means that it is kept."""
    needs = {
        "budget": "cost",
        "max_weekly_assays": "weekly_assays",
        "max_participation": "participation",
        "max_beds": "needed_max_beds",
        "max_infections": "needed_max_infections",
    }
    stated = {limit: most for limit in needs if (most := getattr(offer, limit)) is not None}
    excess = {limit: ((table[needs[limit]] - most) / max(most, 1e-9)).round(9) for limit, most in stated.items()}
    return pd.DataFrame(excess, index=table.index)


def by_preference(table: pd.DataFrame, offer: Offer) -> pd.Index:
    """Return the programmes from best to worst: by infections, or by cost if there is a cap on infections."""
    order = ["campus_infections", "cost"] if offer.max_infections is None else ["cost", "campus_infections"]
    return table.sort_values(order, kind="stable").index


def on_frontier(table: pd.DataFrame) -> pd.Series:
    """Return which programmes no other matches on both cost and infections while beating them on one."""
    cost, infections = (table[name].to_numpy() for name in ("cost", "campus_infections"))
    no_worse = (cost[:, None] <= cost) & (infections[:, None] <= infections)
    better = (cost[:, None] < cost) | (infections[:, None] < infections)
    return pd.Series(~(no_worse & better).any(axis=0), index=table.index)
