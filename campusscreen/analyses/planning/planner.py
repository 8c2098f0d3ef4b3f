"""Search the programmes on offer, and check the winners on other draws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from campusscreen import arguments, limits
from campusscreen.analyses.fits.result import FitResult
from campusscreen.analyses.planning import search
from campusscreen.analyses.planning.candidates import (
    CURRENT,
    NONE,
    Candidate,
    list_explored,
    list_families,
    list_levels,
    list_offered,
    split_between_groups,
)
from campusscreen.analyses.planning.horizons import Horizons
from campusscreen.analyses.planning.racing import FINALISTS, Race
from campusscreen.analyses.planning.refining import at_the_limits
from campusscreen.analyses.planning.result import ASK_FOR_A_LIMIT, PlanResult
from campusscreen.analyses.replays.resources import refuse_unpriced
from campusscreen.errors import InputError
from campusscreen.model.study import Study
from campusscreen.model.trajectories import TRAJECTORIES
from campusscreen.progress import Progress, silent
from campusscreen.study.plan_options import PlanOptions
from campusscreen.study.policy import AS_IT_WAS, NO_SCREENING

_REFINEMENTS = 3
_FAMILIES_SPLIT = 2
# Programmes closer than this share of what the best one averts, or costs, are as good as each other.
_NEAR = 0.02
_FIRST_OUTCOMES = ["weekly_assays", "cost", "campus_infections"]


def priced_study(study: Study, options: Mapping[str, Any], costs: Mapping[str, Any] | None) -> Study:
    """Return the study with these additions to its `[plan]` and `[costs]`, checked."""
    options = dict(options)
    if options.get("horizon") == "past" and "weeks" not in options and study.settings.plan.weeks:
        options["weeks"] = None
    if not study.has_data and "horizon" not in {*options, *study.settings.plan.model_fields_set}:
        options["horizon"] = "fresh"
    return study.replace(**{name: table for name, table in (("plan", options), ("costs", costs)) if table})


def make_plan(
    fit: FitResult,
    client: Any,
    progress: Progress,
    offer: Mapping[str, Any] | None = None,
    costs: Mapping[str, Any] | None = None,
    calendar: Any = None,
    seed: int | None = None,
    draws: int | None = None,
) -> PlanResult:
    asked, fit = {"offer": offer, "costs": costs, "calendar": calendar, "seed": seed, "draws": draws}, fit.so_far
    study = priced_study(fit.study.with_calendar(calendar), offer or {}, costs)
    # A look back takes the very draws of the report's scenarios. Otherwise half are kept for the check.
    options = study.settings.plan
    most = min(len(fit.values), TRAJECTORIES) // (1 if options.horizon == "past" else 2)
    seed = fit.seed if seed is None else arguments.checked_seed(seed)
    draws = most if draws is None else arguments.whole_number("draws", draws, min(20, most), most)
    families, levels = list_families(study, options), list_levels(study, options)
    for family in families:
        refuse_unpriced(family.policy, study.settings.costs, f"[plan.tests.{family.test}]")
    if not (options.limits or options.lists_programmes):
        raise InputError(f"plan: {ASK_FOR_A_LIMIT}")
    offered = list_offered(families, levels, options)
    horizons = Horizons(fit, study, seed)
    race = Race.over(horizons.of(range(draws), options.transmission.central), len(offered), client, progress)
    planner = _Planner(horizons, draws, race)
    planner.consider([Candidate(NONE, "", NO_SCREENING), Candidate(CURRENT, "", AS_IT_WAS), *offered], "Trying")
    if not options.participation:
        planner.refine()
        planner.split_between_groups(levels)

    progress("Checking the best on other draws")
    finalists = planner.confirm() if options.limits else []
    table, excess, best = race.table, race.excess, next(iter(finalists), None)
    flags = {
        "feasible": (excess <= 0).all(axis=1),
        "frontier": table.index.isin(search.frontier_of(table, excess, study)),
        "recommended": table.index == best,
        "tied": table.index.isin(planner.ties(finalists)),
        "limits_exceeded": search.names_of_exceeded(excess),
    }
    leading = [*table.columns[: table.columns.get_loc("arrival_test") + 1], *_FIRST_OUTCOMES]
    table = table[leading].assign(**flags).join(table.drop(columns=[*leading, "draws"])).join(table["draws"])
    shown = race.candidates[best or (excess.max(axis=1).idxmin() if options.limits else CURRENT)]

    explored = list_explored(shown if shown.family else offered[0], levels, options) if any(levels) else [shown]
    explorer = planner.rows_for(explored, progress("Filling in the explorer"))
    exceeded = search.names_of_exceeded(search.excess_over_limits(explorer, options))
    return PlanResult(
        fit=fit,
        asked=asked,
        options=options,
        horizon=race.horizon,
        table=table,
        shown=shown,
        outlook=planner.outlook([race.candidates[name] for name in dict.fromkeys((shown.name, CURRENT, NONE))]),
        explorer=explorer.assign(limits_exceeded=table["limits_exceeded"].reindex(explorer.index).fillna(exceeded)),
    )


@dataclass(frozen=True)
class _Planner:
    horizons: Horizons
    draws: int
    race: Race

    @property
    def study(self) -> Study:
        return self.horizons.study

    @property
    def options(self) -> PlanOptions:
        return self.study.settings.plan

    def rows_for(self, candidates: Sequence[Candidate], report: Callable[[float], None]) -> pd.DataFrame:
        """Return the outcomes of some programmes, which need not have been on offer."""
        race = self.race
        new = [one for one in candidates if one.name not in race.candidates]
        parts = [race.table, search.evaluate(race.first, new, race.client, report).table] if new else [race.table]
        return pd.concat(parts).loc[list(dict.fromkeys(one.name for one in candidates))]

    def consider(self, candidates: Sequence[Candidate], doing: str) -> None:
        room = limits.MAX_CANDIDATES + len((NONE, CURRENT)) - len(self.race.candidates)
        fresh: dict[str, Candidate] = {}
        for one in (one for one in candidates if one.name not in self.race.candidates):
            fresh.setdefault(one.name, one)
        if new := list(fresh.values())[:room]:
            self.race.enter(new, doing)

    def refine(self) -> None:
        for _ in range(_REFINEMENTS):
            goal = self.race.table[search.order_of_preference(self.study)[0]]
            self.consider(at_the_limits(self.race.candidates.values(), self.race.excess, goal), "Refining")

    def split_between_groups(self, levels: Sequence[float]) -> None:
        """Try giving each group more than its share of the best programmes' tests."""
        best: dict[Any, float] = {}
        for one in (self.race.candidates[name] for name in self._by_preference()):
            if one.family and len(best) < _FAMILIES_SPLIT:
                best.setdefault(one.family, one.level or 0)
        tried = [
            split.at(level)
            for family, own in best.items()
            for split in split_between_groups(family)
            for level in sorted(levels, key=lambda level: abs(level - own))[:3]
        ]
        if tried:
            self.consider(tried, "Splitting")
            self.refine()

    def confirm(self) -> list[str]:
        """Return the best few that keep the limits on other draws too."""
        spare = range(self.draws, min(2 * self.draws, len(self.horizons.fit.values), TRAJECTORIES))
        if len(spare) == self.draws:
            race, other, checked = self.race, self.horizons.of(spare, self.options.transmission.central), set[str]()
            while new := [race.candidates[name] for name in self._by_preference()[:FINALISTS] if name not in checked]:
                again = search.excess_over_limits(search.evaluate(other, new, None, silent("")).table, self.options)
                checked.update(again.index)
                if broken := {name: own for name, own in again.iterrows() if (own > 0).any()}:
                    race.broken |= broken
                    race.settle()
        return list(self._by_preference()[:FINALISTS])

    def ties(self, finalists: Sequence[str]) -> list[str]:
        """Return the other kinds of programme that cannot be told from the winner."""
        if not finalists:
            return []
        outcome = "campus_infections_with_follow_up" if self.options.max_infections is None else "cost"
        goal = search.DECIDING.index(outcome)
        (_, unscreened), (winner, best), *others = ((name, self.race.draws[name][goal]) for name in (NONE, *finalists))
        near = _NEAR * abs(np.mean(unscreened - best))
        tied = [
            name for name, own in others if np.mean(own - best) <= max(near, 2 * np.std(own - best) / len(best) ** 0.5)
        ]
        family = None if self.options.participation else self.race.candidates[winner].family
        return [name for name in tied if family is None or self.race.candidates[name].family != family]

    def outlook(self, candidates: Sequence[Candidate]) -> pd.DataFrame:
        def under(level: str) -> pd.DataFrame:
            if level == "central":
                return self.rows_for(candidates, silent(""))
            horizon = self.horizons.of(range(self.draws), getattr(self.options.transmission, level))
            return search.evaluate(horizon, candidates, None, silent("")).table

        levels = ["central"] if self.options.horizon == "past" else ["low", "central", "high"]
        tables = {level: under(level).drop(columns="draws") for level in levels}
        return pd.concat(tables, names=["transmission"])[tables[levels[0]].loc[:, "tests":].columns]

    def _by_preference(self) -> pd.Index:
        return search.by_preference(self.race.table, self.race.excess, self.study)
