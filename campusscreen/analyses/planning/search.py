"""Evaluate programmes, and rank them against the limits."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from campusscreen.analyses.planning.candidates import NONE, Candidate
from campusscreen.analyses.planning.horizons import Horizon
from campusscreen.analyses.quantiles import Estimate
from campusscreen.analyses.replays.replay import Arm
from campusscreen.analyses.replays.resources import OTHER_ITEMS
from campusscreen.analyses.scenarios.comparison import per_infection
from campusscreen.cluster import spread
from campusscreen.model.study import Study
from campusscreen.study.actions import actions_in_words
from campusscreen.study.plan_options import PlanOptions
from simulator.threads import for_each

MEAN_INFECTIONS = "campus_infections_mean"
DECIDING = ("campus_infections_with_follow_up", "cost", "weekly_assays", "peak_beds")
_ITEMS = ("cost_of_samples", "cost_of_assays", "cost_of_isolation", *OTHER_ITEMS)
_BURDENS = ("doses", "contacts_traced", "peak_quarantined", "quarantine_days", "class_days_lost")
_CANDIDATES_PER_TASK = 20
_WITH_INTERVALS = ("weekly_assays", "cost", "peak_beds", "isolation_days", "false_isolation_days", "assays")


class Evaluated(NamedTuple):
    """A row of settings and outcomes for each candidate, and its `DECIDING` outcomes as (outcome, draw)."""

    table: pd.DataFrame
    draws: dict[str, np.ndarray]


def evaluate(
    horizon: Horizon, candidates: Sequence[Candidate], client: Any, report: Callable[[float], None]
) -> Evaluated:
    """Run the candidates, which all share the horizon's draws and noise."""
    firsts = range(0, len(candidates), _CANDIDATES_PER_TASK)
    tasks = [(horizon, candidates[first : first + _CANDIDATES_PER_TASK]) for first in firsts]
    parts, names = {}, [candidate.name for candidate in candidates]
    for index, found in spread(client, _evaluate_some, tasks):
        parts[index] = found
        report(len(parts) / len(tasks))
    rows, draws = zip(*(one for index in sorted(parts) for one in parts[index]), strict=True)
    return Evaluated(pd.DataFrame(rows, pd.Index(names, name="programme")), dict(zip(names, draws, strict=True)))


def _evaluate_some(horizon: Horizon, candidates: Sequence[Candidate]) -> list[tuple[dict[str, Any], np.ndarray]]:
    unscreened = horizon.unscreened

    def outcomes_of(candidate: Candidate) -> tuple[dict[str, Any], np.ndarray]:
        settings, further = _settings(candidate, horizon)
        arm = unscreened if candidate.name == NONE else horizon.run(candidate.policy)
        row = settings | _summarise(arm, unscreened, horizon.study) | further
        return row | {"draws": len(horizon.replay.noise)}, np.array([arm.outcomes[name] for name in DECIDING])

    return for_each(outcomes_of, candidates)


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


def _summarise(arm: Arm, unscreened: Arm, study: Study) -> dict[str, Any]:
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
    row |= _estimates(draws)
    figures = deciding_figures(np.array([own[name] for name in DECIDING]), study)
    decisive = {name: float(figure) for name, figure in figures.items()}
    for cap, values in (("max_infections", infections), ("max_beds", own["peak_beds"])):
        if getattr(options, cap) is not None:
            row[f"chance_over_{cap}"] = (values > getattr(options, cap)).mean()
            row[f"needed_{cap}"] = decisive[f"needed_{cap}"]
    items = (np.median if study.has_data else np.mean)([own[name] for name in _ITEMS], axis=1)
    row |= decisive | dict(zip(_ITEMS, items, strict=True))
    row |= _estimates({name: own[name] for name in _BURDENS})
    return row | ({"chance_of_trigger": np.isfinite(own["trigger_week"]).mean()} if "trigger_week" in own else {})


def _estimates(draws: dict[str, np.ndarray]) -> dict[str, float]:
    each = zip(draws, np.transpose(Estimate.of(np.transpose(list(draws.values())))).tolist(), strict=True)
    return {column: value for name, own in each for column, value in Estimate(*own).columns(name).items()}


def deciding_figures(draws: np.ndarray, study: Study) -> dict[str, np.ndarray]:
    """Return the columns by which programmes are ranked and limited, from (…, `DECIDING` outcome, draw)."""
    options, ordered = study.settings.plan, np.sort(np.moveaxis(draws, -2, 0))
    infections, cost, assays, beds = ordered

    def quantile(values: np.ndarray, level: float = 0.5) -> np.ndarray:
        return values[..., int(np.quantile(np.arange(values.shape[-1]), level, method="inverted_cdf"))]

    caps = {"max_infections": infections, "max_beds": beds}
    return {
        "campus_infections": quantile(infections),
        MEAN_INFECTIONS: infections.mean(axis=-1),
        # The median of a cost that only an outbreak brings would often be nothing.
        "cost": quantile(cost) if study.has_data else cost.mean(axis=-1),
        "weekly_assays": quantile(assays),
        **{f"needed_{cap}": quantile(own, options.probability) for cap, own in caps.items() if cap in options.limits},
    }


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


def order_of_preference(study: Study) -> list[str]:
    infections = list(dict.fromkeys([infections_ranked(study), MEAN_INFECTIONS]))
    return [*infections, "cost"] if study.settings.plan.max_infections is None else ["cost", *infections]


def by_preference(table: pd.DataFrame, excess: pd.DataFrame, study: Study) -> pd.Index:
    """Return the programmes that keep the limits, the best first."""
    return table[(excess <= 0).all(axis=1)].sort_values(order_of_preference(study), kind="stable").index


def frontier_of(table: pd.DataFrame, excess: pd.DataFrame, study: Study) -> pd.Index:
    """Return the frontier of the programmes that keep the limits, or of all if none does."""
    among = table[feasible] if (feasible := (excess <= 0).all(axis=1)).any() else table
    return among.index[on_frontier(among, infections_ranked(study))]


def on_frontier(table: pd.DataFrame, ranked: str) -> pd.Series:
    """Return which programmes no other matches on both cost and infections while beating them on one."""
    cost, infections = (table[name].to_numpy() for name in ("cost", ranked))
    no_worse = (cost[:, None] <= cost) & (infections[:, None] <= infections)
    better = (cost[:, None] < cost) | (infections[:, None] < infections)
    return pd.Series(~(no_worse & better).any(axis=0), index=table.index)
