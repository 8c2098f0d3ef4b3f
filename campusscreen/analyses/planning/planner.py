"""Search the programmes on offer, and check the winners on other draws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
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
from campusscreen.analyses.planning.horizons import Horizon, Horizons
from campusscreen.analyses.planning.refining import at_the_limits
from campusscreen.analyses.planning.result import ASK_FOR_A_LIMIT, PlanResult
from campusscreen.analyses.replays.resources import refuse_unpriced
from campusscreen.errors import InputError
from campusscreen.model.study import Study
from campusscreen.model.trajectories import TRAJECTORIES
from campusscreen.progress import Progress, silent
from campusscreen.study.plan_options import PlanOptions
from campusscreen.study.policy import AS_IT_WAS, NO_SCREENING

_FINALISTS = 6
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
    planner = _Planner(Horizons(fit, study, seed), draws, client, progress)
    planner.consider([Candidate(NONE, "", NO_SCREENING), Candidate(CURRENT, "", AS_IT_WAS), *offered], "Trying")
    if not options.participation:
        planner.refine()
        planner.split_between_groups(levels)

    progress("Checking the best on other draws")
    table = planner.table
    excess = search.excess_over_limits(table, options)
    finalists = planner.confirm(excess) if options.limits else []
    best, feasible = next(iter(finalists), None), (excess <= 0).all(axis=1)
    frontier = search.on_frontier(table[feasible] if best else table, search.infections_ranked(study))
    flags = {
        "feasible": feasible,
        "frontier": frontier.reindex(table.index, fill_value=False),
        "recommended": table.index == best,
        "tied": table.index.isin(planner.ties(finalists)),
        "limits_exceeded": search.names_of_exceeded(excess),
    }
    leading = [*table.columns[: table.columns.get_loc("arrival_test") + 1], *_FIRST_OUTCOMES]
    table = table[leading].assign(**flags).join(table.drop(columns=leading))
    shown = planner.candidates[best or (excess.max(axis=1).idxmin() if options.limits else CURRENT)]

    explored = list_explored(shown if shown.family else offered[0], levels, options) if any(levels) else [shown]
    explorer = planner.rows_for(explored, progress("Filling in the explorer"))
    exceeded = search.names_of_exceeded(search.excess_over_limits(explorer, options))
    return PlanResult(
        fit=fit,
        asked=asked,
        options=options,
        horizon=planner.searched,
        table=table,
        shown=shown,
        outlook=planner.outlook([planner.candidates[name] for name in dict.fromkeys((shown.name, CURRENT, NONE))]),
        explorer=explorer.assign(limits_exceeded=table["limits_exceeded"].reindex(explorer.index).fillna(exceeded)),
    )


@dataclass
class _Planner:
    horizons: Horizons
    draws: int
    client: Any
    progress: Progress
    candidates: dict[str, Candidate] = field(default_factory=dict)
    table: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def study(self) -> Study:
        return self.horizons.study

    @property
    def options(self) -> PlanOptions:
        return self.study.settings.plan

    @cached_property
    def searched(self) -> Horizon:
        """Every published figure comes from these draws."""
        return self.horizon(range(self.draws))

    def horizon(self, draws: range, level: str = "central") -> Horizon:
        return self.horizons.of(draws, getattr(self.options.transmission, level))

    def rows_for(self, candidates: Sequence[Candidate], report: Callable[[float], None]) -> pd.DataFrame:
        """Return the outcomes of some programmes, which need not have been on offer."""
        new = [one for one in candidates if one.name not in self.candidates]
        parts = [self.table, search.evaluate(self.searched, new, self.client, report)] if new else [self.table]
        return pd.concat(parts).loc[list(dict.fromkeys(one.name for one in candidates))]

    def consider(self, candidates: Sequence[Candidate], doing: str) -> None:
        room = limits.MAX_CANDIDATES + len((NONE, CURRENT)) - len(self.candidates)
        fresh: dict[str, Candidate] = {}
        for one in (one for one in candidates if one.name not in self.candidates):
            fresh.setdefault(one.name, one)
        new = list(fresh.values())[:room]
        if new:
            report = self.progress(f"{doing} {len(new):,} programmes on {self.draws:,} draws")
            self.table = pd.concat([self.table, search.evaluate(self.searched, new, self.client, report)])
            self.candidates |= {candidate.name: candidate for candidate in new}

    def refine(self) -> None:
        for _ in range(_REFINEMENTS):
            excess, goal = search.excess_over_limits(self.table, self.options), self.table[self._order[0]]
            self.consider(at_the_limits(self.candidates.values(), excess, goal), "Refining")

    def split_between_groups(self, levels: Sequence[float]) -> None:
        """Try giving each group more than its share of the best programmes' tests."""
        best: dict[Any, float] = {}
        for name in self._by_preference(search.excess_over_limits(self.table, self.options)):
            if self.candidates[name].family and len(best) < _FAMILIES_SPLIT:
                best.setdefault(self.candidates[name].family, self.candidates[name].level or 0)
        tried = [
            split.at(level)
            for family, own in best.items()
            for split in split_between_groups(family)
            for level in sorted(levels, key=lambda level: abs(level - own))[:3]
        ]
        if tried:
            self.consider(tried, "Splitting")
            self.refine()

    def confirm(self, excess: pd.DataFrame) -> list[str]:
        """Return the best few that keep the limits on other draws too. One that does not gets its new `excess`."""
        spare = range(self.draws, min(2 * self.draws, len(self.horizons.fit.values), TRAJECTORIES))
        if len(spare) < self.draws:
            return list(self._by_preference(excess)[:_FINALISTS])
        finalists, other = list[str](), self.horizon(spare)
        for name in self._by_preference(excess):
            arm = other.run(self.candidates[name].policy)
            row = {**search.summarise(arm, arm, self.study), "participation": self.table.at[name, "participation"]}
            again = search.excess_over_limits(pd.DataFrame([row]), self.options).iloc[0]
            if (again > 0).any():
                excess.loc[name] = again
                continue
            finalists.append(name)
            if len(finalists) == _FINALISTS:
                break
        return finalists

    def ties(self, finalists: Sequence[str]) -> list[str]:
        """Return the other kinds of programme that cannot be told from the winner."""
        if not finalists:
            return []
        goal = "campus_infections_with_follow_up" if self.options.max_infections is None else "cost"
        (_, unscreened), (winner, best), *others = (
            (name, self.searched.run(self.candidates[name].policy).outcomes[goal]) for name in (NONE, *finalists)
        )
        near = _NEAR * abs(np.mean(unscreened - best))
        tied = [
            name for name, own in others if np.mean(own - best) <= max(near, 2 * np.std(own - best) / len(best) ** 0.5)
        ]
        family = None if self.options.participation else self.candidates[winner].family
        return [name for name in tied if family is None or self.candidates[name].family != family]

    def outlook(self, candidates: Sequence[Candidate]) -> pd.DataFrame:
        levels = ["central"] if self.options.horizon == "past" else ["low", "central", "high"]
        tables = {
            level: self.rows_for(candidates, silent(""))
            if level == "central"
            else search.evaluate(self.horizon(range(self.draws), level), candidates, None, silent(""))
            for level in levels
        }
        return pd.concat(tables, names=["transmission"])[tables[levels[0]].loc[:, "tests":].columns]

    @property
    def _order(self) -> list[str]:
        infections = list(dict.fromkeys([search.infections_ranked(self.study), search.MEAN_INFECTIONS]))
        return [*infections, "cost"] if self.options.max_infections is None else ["cost", *infections]

    def _by_preference(self, excess: pd.DataFrame) -> pd.Index:
        return self.table[(excess <= 0).all(axis=1)].sort_values(self._order, kind="stable").index
