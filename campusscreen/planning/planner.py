"""Search the programmes on offer, and check the winners on fresh draws."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from campusscreen import arguments
from campusscreen.errors import CampusscreenWarning
from campusscreen.fits.fit import Fit
from campusscreen.planning import search
from campusscreen.planning.candidates import CURRENT, NONE, Candidate, list_candidates, list_explored
from campusscreen.planning.horizons import Horizon, make_horizon
from campusscreen.planning.result import Plan
from campusscreen.progress import Progress, showing_progress, silent
from campusscreen.scenarios.world import Arm, refuse_unpriced
from campusscreen.study.offer import Offer
from campusscreen.study.policy import AS_IT_WAS, NO_SCREENING
from campusscreen.study.study import Study

_FINALISTS = 6
# Programmes closer than this share of what the best one averts, or costs, are as good as each other.
_NEAR = 0.02
_FIRST_OUTCOMES = ["weekly_assays", "cost", "campus_infections"]


def plan(
    fit: Fit,
    weeks: int | None = None,
    *,
    seed: int | None = None,
    costs: Mapping[str, Any] | None = None,
    draws: int | None = None,
    client: Any = None,
    progress: bool = True,
    **offer: Any,
) -> Plan:
    """Find the best screening programme within limits.

    Args:
        fit: From `fit` or `load_fit`.
        weeks: How far to plan; 8 by default.
        seed: By default the fit's.
        costs: Prices, as in a study's `[costs]`. Without any, cost is counted in assays.
        draws: How many posterior draws the search uses; 1,000 by default. As many others check the winners.
        client: A Dask client to spread the candidates over.
        progress: Show progress on standard error.
        **offer: Anything of a study's `[plan]`: options such as `participation=[0.3, 0.6]`, and limits such as
            `max_weekly_assays=20000`.
    """
    arguments.instance("fit", fit, Fit, "campusscreen.fit or load_fit")
    with showing_progress(progress) as shown:
        result = make_plan(
            fit, {**offer, "weeks": weeks} if weeks is not None else offer, costs, seed, draws, client, shown
        )
    for remark in result.warnings:
        warnings.warn(remark, CampusscreenWarning, stacklevel=2)
    return result


def priced_study(study: Study, offer: Mapping[str, Any], costs: Mapping[str, Any] | None) -> Study:
    """Return the study with these additions to its `[plan]` and `[costs]`, checked."""
    changes: dict[str, Any] = {"plan": dict(offer)} if offer else {}
    if offer.get("horizon") == "past" and "weeks" not in offer and study.settings.plan.weeks:
        changes["plan"]["weeks"] = None
    return study.replace(**changes, **({"costs": costs} if costs else {}))


def make_plan(
    fit: Fit,
    changes: Mapping[str, Any],
    costs: Mapping[str, Any] | None,
    seed: int | None,
    draws: int | None,
    client: Any,
    progress: Progress,
) -> Plan:
    study = priced_study(fit.study, changes, costs)
    offer, most = study.settings.plan, fit.arrays["end_state"].shape[1] // 2
    seed = fit.seed if seed is None else arguments.checked_seed(seed)
    draws = most if draws is None else arguments.whole_number("draws", draws, min(20, most), most)
    offered = list_candidates(study, offer)
    for candidate in offered:
        refuse_unpriced(candidate.policy, study.settings.costs, f"[plan.tests.{candidate.test}]")
    planner = _Planner(fit, study, offer, seed, draws)
    candidates = {
        item.name: item for item in (Candidate(NONE, "", NO_SCREENING), Candidate(CURRENT, "", AS_IT_WAS), *offered)
    }

    searched, fresh = planner.horizon(fresh=False), planner.horizon(fresh=True)
    report = progress(f"Trying {len(candidates):,} programmes on {draws:,} draws")
    outcomes = search.evaluate(searched, list(candidates.values()), offer, client, report)
    table = _settings(list(candidates.values()), searched).join(outcomes[_FIRST_OUTCOMES])
    excess = search.excess_over_limits(table.join(outcomes.drop(columns=_FIRST_OUTCOMES)), offer)
    progress("Checking the best on fresh draws")
    finalists = planner.confirm(fresh, candidates, table, excess)
    table["feasible"] = (excess <= 0).all(axis=1)
    best = next(iter(finalists), None)
    table["frontier"] = search.on_frontier(table[table["feasible"]] if best else table).reindex(
        table.index, fill_value=False
    )
    table["recommended"] = table.index == best
    table["tied"] = table.index.isin(planner.ties(finalists, fresh.run(NO_SCREENING)))
    table["limits_exceeded"] = [" ".join(excess.columns[row > 0]) for row in excess.to_numpy()]
    shown = candidates[best or excess.max(axis=1).idxmin()]

    explored = list_explored(offered, shown if shown in offered else offered[0], offer)
    new = [candidate for candidate in explored if candidate.name not in candidates]
    report = progress("Filling in the explorer")
    known = pd.concat([outcomes, search.evaluate(searched, new, offer, client, report)]) if new else outcomes
    return Plan(
        fit=fit,
        offer=offer,
        horizon=fresh,
        table=table.join(outcomes.drop(columns=_FIRST_OUTCOMES)),
        shown=shown,
        outlook=planner.outlook(list({name: candidates[name] for name in (shown.name, CURRENT, NONE)}.values())),
        explorer=_settings(explored, searched).join(known),
    )


@dataclass(frozen=True)
class _Planner:
    fit: Fit
    study: Study
    offer: Offer
    seed: int
    draws: int

    def horizon(self, fresh: bool, level: str = "central") -> Horizon:
        draws = range(self.draws, 2 * self.draws) if fresh else range(self.draws)
        factor = getattr(self.offer.transmission, level)
        return make_horizon(self.fit, self.offer, self.study.settings.costs, self.seed, draws, factor)

    def confirm(
        self, fresh: Horizon, candidates: Mapping[str, Candidate], table: pd.DataFrame, excess: pd.DataFrame
    ) -> dict[str, Arm]:
        """Return the best few that keep the limits on fresh draws too. One that does not gets its new `excess`."""
        finalists: dict[str, Arm] = {}
        for name in search.by_preference(table[(excess <= 0).all(axis=1)], self.offer):
            arm = fresh.run(candidates[name].policy)
            row = {**search.summarise(arm, arm, self.offer), "participation": table.at[name, "participation"]}
            again = search.excess_over_limits(pd.DataFrame([row]), self.offer).iloc[0]
            if (again > 0).any():
                excess.loc[name] = again
                continue
            finalists[name] = arm
            if len(finalists) == _FINALISTS:
                break
        return finalists

    def ties(self, finalists: Mapping[str, Arm], unscreened: Arm) -> list[str]:
        """Return the runners-up that the fresh draws cannot tell from the winner, or that beat it there."""
        if not finalists:
            return []
        goal = "campus_infections_with_follow_up" if self.offer.max_infections is None else "cost"
        (_, best), *others = ((name, arm.outcomes[goal]) for name, arm in finalists.items())
        near = _NEAR * abs(np.mean(unscreened.outcomes[goal] - best))
        return [
            name for name, own in others if np.mean(own - best) <= max(near, 2 * np.std(own - best) / len(best) ** 0.5)
        ]

    def outlook(self, candidates: Sequence[Candidate]) -> pd.DataFrame:
        levels = ["central"] if self.offer.horizon == "past" else ["low", "central", "high"]
        tables = {
            level: search.evaluate(self.horizon(True, level), candidates, self.offer, None, silent(""))
            for level in levels
        }
        return pd.concat(tables, names=["transmission"])


def _settings(candidates: Sequence[Candidate], horizon: Horizon) -> pd.DataFrame:
    """Return each candidate's settings. What a policy omits is the current programme's, averaged over its weeks."""
    days = horizon.current.days[7 * horizon.world.weeks.start :]
    current = {
        "participation": np.mean([day.participation for day in days]),
        "rounds_per_week": np.mean([day.rounds for day in days]),
        "delay_days": days[0].delay_days,
        "pool_size": 1,
        "contact_cut": 0,
        "isolation_days": np.nan if days[0].isolation_days is None else days[0].isolation_days,
        "arrival_test": False,
    }
    rows = [
        {
            "test": test,
            **{key: usual if (own := getattr(policy, key)) is None else own for key, usual in current.items()},
        }
        for _, test, policy in candidates
    ]
    return pd.DataFrame(rows, index=pd.Index([candidate.name for candidate in candidates], name="programme"))
