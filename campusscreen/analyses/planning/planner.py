"""Search the programmes on offer, and check the winners on fresh draws."""

from collections.abc import Mapping, Sequence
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
    split_between_groups,
)
from campusscreen.analyses.planning.horizons import Horizon, make_horizon
from campusscreen.analyses.planning.refining import at_the_limits
from campusscreen.analyses.planning.result import PlanResult
from campusscreen.analyses.scenarios.replay import Arm, refuse_unpriced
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
    asked = {"offer": offer, "costs": costs, "calendar": calendar, "seed": seed, "draws": draws}
    study = priced_study(fit.study if calendar is None else fit.study.replace(calendar=calendar), offer or {}, costs)
    options, most = study.settings.plan, min(len(fit.values), TRAJECTORIES) // 2
    seed = fit.seed if seed is None else arguments.checked_seed(seed)
    draws = most if draws is None else arguments.whole_number("draws", draws, min(20, most), most)
    families, levels = list_families(study, options), list_levels(study, options)
    for family in families:
        refuse_unpriced(family.policy, study.settings.costs, f"[plan.tests.{family.test}]")
    offered = [family.at(level) for family in families for level in levels]
    planner = _Planner(fit, study, seed, draws, client, progress)
    planner.consider([Candidate(NONE, "", NO_SCREENING), Candidate(CURRENT, "", AS_IT_WAS), *offered], "Trying")
    if not options.participation:
        planner.refine()
        planner.split_between_groups(levels)

    progress("Checking the best on fresh draws")
    table, fresh = planner.table, planner.horizon(fresh=True)
    excess = search.excess_over_limits(table, options)
    finalists = planner.confirm(fresh, excess)
    best, feasible = next(iter(finalists), None), (excess <= 0).all(axis=1)
    flags = {
        "feasible": feasible,
        "frontier": search.on_frontier(table[feasible] if best else table).reindex(table.index, fill_value=False),
        "recommended": table.index == best,
        "tied": table.index.isin(planner.ties(finalists, fresh.run(NO_SCREENING))),
        "limits_exceeded": search.names_of_exceeded(excess),
    }
    leading = [*table.columns[: table.columns.get_loc("arrival_test") + 1], *_FIRST_OUTCOMES]
    table = table[leading].assign(**flags).join(table.drop(columns=leading))
    shown = planner.candidates[best or excess.max(axis=1).idxmin()]

    # On the draws of the advice, so that the two give one figure for one programme.
    explored = list_explored(shown if shown.family else offered[0], levels, options)
    explorer = search.evaluate(fresh, explored, client, progress("Filling in the explorer"))
    exceeded = search.names_of_exceeded(search.excess_over_limits(explorer, options))
    return PlanResult(
        fit=fit,
        asked=asked,
        options=options,
        horizon=fresh,
        table=table,
        shown=shown,
        outlook=planner.outlook([planner.candidates[name] for name in dict.fromkeys((shown.name, CURRENT, NONE))]),
        explorer=explorer.assign(limits_exceeded=table["limits_exceeded"].reindex(explorer.index).fillna(exceeded)),
    )


@dataclass
class _Planner:
    fit: FitResult
    study: Study
    seed: int
    draws: int
    client: Any
    progress: Progress
    candidates: dict[str, Candidate] = field(default_factory=dict)
    table: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def options(self) -> PlanOptions:
        return self.study.settings.plan

    @cached_property
    def searched(self) -> Horizon:
        return self.horizon(fresh=False)

    def horizon(self, fresh: bool, level: str = "central") -> Horizon:
        draws = range(self.draws, 2 * self.draws) if fresh else range(self.draws)
        return make_horizon(self.fit, self.study, self.seed, draws, getattr(self.options.transmission, level))

    def consider(self, candidates: Sequence[Candidate], doing: str) -> None:
        room = limits.MAX_CANDIDATES + len((NONE, CURRENT)) - len(self.candidates)
        new = list({one.name: one for one in candidates if one.name not in self.candidates}.values())[:room]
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

    def confirm(self, fresh: Horizon, excess: pd.DataFrame) -> dict[str, Arm]:
        """Return the best few that keep the limits on fresh draws too. One that does not gets its new `excess`."""
        finalists: dict[str, Arm] = {}
        for name in self._by_preference(excess):
            arm = fresh.run(self.candidates[name].policy)
            row = {**search.summarise(arm, arm, self.options), "participation": self.table.at[name, "participation"]}
            again = search.excess_over_limits(pd.DataFrame([row]), self.options).iloc[0]
            if (again > 0).any():
                excess.loc[name] = again
                continue
            finalists[name] = arm
            if len(finalists) == _FINALISTS:
                break
        return finalists

    def ties(self, finalists: Mapping[str, Arm], unscreened: Arm) -> list[str]:
        """Return the other kinds of programme that match or beat the winner on the fresh draws."""
        if not finalists:
            return []
        goal = "campus_infections_with_follow_up" if self.options.max_infections is None else "cost"
        (winner, best), *others = ((name, arm.outcomes[goal]) for name, arm in finalists.items())
        near = _NEAR * abs(np.mean(unscreened.outcomes[goal] - best))
        tied = [
            name for name, own in others if np.mean(own - best) <= max(near, 2 * np.std(own - best) / len(best) ** 0.5)
        ]
        family = None if self.options.participation else self.candidates[winner].family
        return [name for name in tied if family is None or self.candidates[name].family != family]

    def outlook(self, candidates: Sequence[Candidate]) -> pd.DataFrame:
        levels = ["central"] if self.options.horizon == "past" else ["low", "central", "high"]
        tables = {level: search.evaluate(self.horizon(True, level), candidates, None, silent("")) for level in levels}
        return pd.concat(tables, names=["transmission"]).loc[:, "tests":]

    @property
    def _order(self) -> list[str]:
        """The median of fizzles and outbreaks describes neither, so without data the mean decides."""
        infections = ["campus_infections", search.MEAN_INFECTIONS] if self.study.has_data else [search.MEAN_INFECTIONS]
        return [*infections, "cost"] if self.options.max_infections is None else ["cost", *infections]

    def _by_preference(self, excess: pd.DataFrame) -> pd.Index:
        return self.table[(excess <= 0).all(axis=1)].sort_values(self._order, kind="stable").index
