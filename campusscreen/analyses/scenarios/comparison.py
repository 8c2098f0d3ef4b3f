"""Compare programmes, on the term that happened or over the coming weeks."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from campusscreen import arguments, limits
from campusscreen.analyses.fits.result import FitResult, require_fit
from campusscreen.analyses.futures.futures import Futures
from campusscreen.analyses.futures.rates import rates_through
from campusscreen.analyses.quantiles import LEAST_DRAWS, Estimate
from campusscreen.analyses.replays.replay import Arm, Replay
from campusscreen.analyses.replays.resources import refuse_unpriced
from campusscreen.analyses.scenarios.triggers import run_policy
from campusscreen.errors import CampusscreenWarning, InputError
from campusscreen.model.advice import of_scenarios, policy_warnings
from campusscreen.model.index_cases import once_reported
from campusscreen.model.policies import apply_policy
from campusscreen.model.problem import CampusProblem
from campusscreen.model.study import Study
from campusscreen.model.trajectories import Trajectories
from campusscreen.study.policy import BUILT_IN, Policy
from campusscreen.wording import list_names
from simulator.hybrid.programme import Programme

PROJECTED = "projected_"
_NOT_PROJECTED = ["cost_unit", *Estimate(0, 0, 0).columns("infected_at_start")]
_FIRST_COLUMNS = ["campus_infections", "averted", "averted_low", "averted_high", "by_date"]
# Columns keep their places, so further outcomes come after these, the dates and the caps.
_LEADING_OUTCOMES = (
    *("averted", "community_averted", "averted_with_follow_up", "campus_infections", "community_infections"),
    *("campus_infections_with_follow_up", "tests", "assays", "weekly_assays", "peak_beds", "isolation_days"),
    *("false_isolation_days", "cost", "tests_per_infection_averted", "cost_per_infection_averted"),
)


def compare(
    fit: FitResult,
    scenarios: Mapping[str, Policy] | None = None,
    seed: int | None = None,
    *,
    baseline: str = "none",
    draws: bool = False,
    weekly: bool = False,
    max_infections: float | None = None,
    max_beds: float | None = None,
    by_group: bool = False,
    ahead: int | None = None,
) -> pd.DataFrame:
    """Rerun the fitted term under "none", "actual" and other programmes, with the same draws and the same noise.

    Args:
        fit: From `fit` or `load_fit`.
        scenarios: Policies by name; by default the study's own.
        seed: By default the fit's, which gives the figures of its report. Another gives other trajectories.
        baseline: The scenario against which infections are averted.
        draws: Return the paired outcomes, indexed by scenario and draw.
        weekly: Return infections and those averted by the end of each week, follow-up included, and each week's beds.
        max_infections: Add the chance that campus infections pass this cap.
        max_beds: Add the chance that isolation beds pass this cap.
        by_group: Split each scenario's rows by the campus's groups.
        ahead: Run this many coming weeks, up to 26, from where the data end. "actual" is then the current programme.

    Returns:
        The columns of `scenarios.csv`, indexed by scenario: medians, with `_low` and `_high` for 95% intervals.
        They run to the last week with a count. If the study has later weeks, `projected_…` run to its end.
    """
    require_fit(fit)
    if draws and weekly:
        raise InputError("compare: draws and weekly are different tables. Ask for one at a time.")
    if isinstance(scenarios, Mapping) and len(scenarios) > (most := limits.MAX_SCENARIOS_FROM_PYTHON):
        raise InputError(f"scenarios: expected up to {most} policies, found {len(scenarios):,}. Give fewer at a time.")
    result = comparison_for(fit, scenarios, seed, baseline, ahead, max_infections=max_infections, max_beds=max_beds)
    for remark in (*fit.record.faults, *result.remarks):
        warnings.warn(remark, CampusscreenWarning, stacklevel=2)
    wanted = "draws" if draws else "weekly" if weekly else "table"
    return result.by_group(wanted) if by_group else getattr(result, wanted)


def comparison_for(
    fit: FitResult,
    scenarios: Mapping[str, Policy] | None,
    seed: int | None,
    baseline: str,
    ahead: int | None,
    **caps: float | None,
) -> "Comparison":
    given = {name: arguments.number(name, cap, 0, np.inf) for name, cap in caps.items() if cap is not None}
    make = Comparison.of if ahead is None else partial(Comparison.ahead, weeks=ahead)
    return make(fit, scenarios, seed, baseline, given)


@dataclass(frozen=True)
class Comparison:
    """Scenarios over the weeks that have happened. A study with later weeks has a `projection` to its own end too."""

    study: Study
    replay: Replay
    policies: Mapping[str, Policy]
    programmes: Mapping[str, Programme]
    baseline: str
    caps: Mapping[str, Any]
    part_of: "Comparison | None" = None
    group: str = ""
    projection: "Comparison | None" = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        fit: FitResult,
        scenarios: Mapping[str, Policy] | None = None,
        seed: int | None = None,
        baseline: str = "none",
        caps: Mapping[str, Any] | None = None,
    ) -> "Comparison":
        study = fit.study.as_stated
        policies = _policies(study, scenarios, baseline)
        programmes = {name: study.programme_under(policy, f'scenario "{name}"') for name, policy in policies.items()}
        fit, seed = fit.cut_from or fit, None if seed is None else arguments.checked_seed(seed)
        replay = replay_of(study, fit.problem, fit.filtered(seed))
        # What concerns the study's own scenarios is already among the fit's warnings.
        others = {name: policy for name, policy in policies.items() if study.scenarios.get(name) != policy}
        notes = tuple(policy_warnings(study, others))
        whole, past = cls(study, replay, policies, programmes, baseline, _caps(study, caps), notes=notes), fit.so_far
        if past is fit:
            return whole
        replay = replace(replay_of(past.study, past.problem, past.filtered(seed)), follow_up_weeks=0)
        programmes = {name: programme.first(past.study.weeks) for name, programme in programmes.items()}
        return replace(whole, study=past.study, replay=replay, programmes=programmes, projection=whole)

    @classmethod
    def ahead(
        cls,
        fit: FitResult,
        scenarios: Mapping[str, Policy] | None = None,
        seed: int | None = None,
        baseline: str = "none",
        caps: Mapping[str, Any] | None = None,
        *,
        weeks: int,
    ) -> "Comparison":
        """Return scenarios on the forecast's futures. None of them can begin before the day after the data."""
        fit, weeks = fit.so_far, arguments.whole_number("ahead", weeks, 1, limits.MAX_FORECAST_WEEKS)
        study, policies = fit.study, _policies(fit.study, scenarios, baseline)
        futures = Futures.of(fit, study, fit.seed if seed is None else arguments.checked_seed(seed))
        replay = futures.for_scenarios(weeks, tuple(study.campus.groups), at_once=True)
        current = futures.programme(weeks)
        first, programmes, late = study.start + timedelta(replay.first_day), {}, {}
        for name, stated in policies.items():
            policy = once_reported(study, stated)
            if study.scenarios.get(name) == stated:
                policy = policy.carried_on(study.start, study.as_stated.weeks, current.weeks)
            if policy.start and policy.start < first and stated.start:
                late[name] = [f"starts on {stated.start}, which is past. It is run from {first}."]
            policy = policies[name] = policy.model_copy(update={"start": max(policy.start or first, first)})
            place = f'scenario "{name}"'
            programmes[name] = apply_policy(policy, current, study.start, place, study, replay.structure.course)
        notes = (*of_scenarios(late), *policy_warnings(study, policies, current.weeks))
        return cls(study, replay, policies, programmes, baseline, _caps(study, caps), notes=notes)

    def of_only(self, names: Collection[str]) -> "Comparison":
        """Return the comparison of these scenarios, and of those that they are set against."""
        kept = dict.fromkeys([self.baseline, "actual", *names])
        return replace(
            self,
            policies={name: self.policies[name] for name in kept},
            programmes={name: self.programmes[name] for name in kept},
            projection=self.projection and self.projection.of_only(names),
        )

    @cached_property
    def arms(self) -> dict[str, tuple[Arm, Arm]]:
        """Each scenario's arm, and the same with no tests."""
        if self.part_of:
            whole = self.part_of.arms.items()
            return {name: (arm.groups[self.group], untested.groups[self.group]) for name, (arm, untested) in whole}
        actual, run, arms = self.programmes["actual"], cache(partial(run_policy, self.replay)), {}
        for name, policy in self.policies.items():
            changed = self.programmes[name]
            has_tests = changed.has_tests or (policy.trigger and actual.has_tests)
            before, after = (one.without_tests(self.replay.first_day) for one in (actual, changed))
            # A trigger that switches only tests has nothing to switch without them.
            switches = policy.trigger and not (has_tests and before == after)
            policy = once_reported(self.study, policy)
            timing = Policy(trigger=policy.trigger).model_copy(update={"start": policy.start, "stop": policy.stop})
            untested = run(timing if switches else Policy(), before, after)
            arms[name] = run(policy, actual, changed) if has_tests else untested, untested
        return arms

    @property
    def remarks(self) -> list[str]:
        return self.remarks_given(self.off_the_steps)

    @property
    def off_the_steps(self) -> list[str]:
        """The scenarios that bring times which lie between two steps."""
        arms = (self.projection or self).arms
        return [name for name, (arm, _) in arms.items() if arm.moves_an_event and not arms["actual"][0].moves_an_event]

    def remarks_given(self, moved: Sequence[str]) -> list[str]:
        step = f"the nearest time step of {self.study.model.step_days:g} days"
        return [
            *self.notes,
            *([f"Some tests or results of {list_names(moved)} were moved to {step}."] if moved else []),
        ]

    def outcomes(self, name: str) -> dict[str, np.ndarray]:
        """Return a scenario's outcomes by draw, with its gains over the baseline."""
        own, untested, base = (arm.outcomes for arm in (*self.arms[name], self.arms[self.baseline][0]))
        averted = base["campus_infections"] - own["campus_infections"]
        found = {
            "averted": averted,
            "community_averted": base["community_infections"] - own["community_infections"],
            "averted_with_follow_up": base["campus_infections_with_follow_up"]
            - own["campus_infections_with_follow_up"],
            "tests_per_infection_averted": per_infection(own["tests"] - base["tests"], averted),
            "cost_per_infection_averted": per_infection(own["cost"] - base["cost"], averted),
            "averted_by_screening": untested["campus_infections"] - own["campus_infections"],
            "chance_of_outbreak": (_size(own) >= self._outbreak_cases).astype(float),
            **own,
        }
        return {outcome: found.pop(outcome) for outcome in _LEADING_OUTCOMES} | found

    @property
    def draws(self) -> pd.DataFrame:
        draws = pd.concat({name: pd.DataFrame(self.outcomes(name)) for name in self.arms}, names=["scenario", "draw"])
        return draws.join(self.projection.draws.add_prefix(PROJECTED)) if self.projection else draws

    @cached_property
    def table(self) -> pd.DataFrame:
        table = pd.DataFrame.from_dict({name: self._row(name) for name in self.arms}, orient="index")
        table = table[[*_FIRST_COLUMNS, *table.columns.drop(_FIRST_COLUMNS)]].rename_axis("scenario")
        return (
            table.join(self.projection.table.drop(columns=_NOT_PROJECTED, errors="ignore").add_prefix(PROJECTED))
            if self.projection
            else table
        )

    @cached_property
    def weekly(self) -> pd.DataFrame:
        if self.projection:
            return self.projection.weekly
        base, parts = self.arms[self.baseline][0].running, {}
        for name, (arm, _) in self.arms.items():
            series = {
                "campus_infections": arm.running["campus_infections"],
                "averted": base["campus_infections"] - arm.running["campus_infections"],
                "community_averted": base["community_infections"] - arm.running["community_infections"],
                "beds": arm.weekly["beds"],
            }
            columns = {
                key: pd.Series(values)
                for outcome, draws in series.items()
                for key, values in Estimate.of(draws).columns(outcome).items()
            }
            if self.caps.get("max_beds") is not None:
                columns["chance_over_max_beds"] = pd.Series((series["beds"] > self.caps["max_beds"]).mean(axis=0))
            part = pd.DataFrame(columns)
            part.insert(0, "follow_up", part.index >= len(self.replay.weeks))
            part["projected"] = part.index + self.replay.weeks.start >= self.study.observed_weeks
            parts[name] = part.set_axis([pd.Timestamp(self.replay.last_day(week + 1)) for week in part.index])
        return pd.concat(parts, names=["scenario", "by_date"])

    def by_group(self, wanted: str = "table") -> pd.DataFrame:
        """Return one of the tables with a level for the group after that of the scenario."""
        groups = {name: self._of_group(name) for name in self.study.campus.groups}
        table = pd.concat(
            {name: getattr(own, wanted) for name, own in (groups or {"all": self}).items()}, names=["group"]
        )
        table = table.swaplevel(0, 1).loc[list(self.policies)]
        return table.drop(columns=[name for name in table if name.removeprefix(PROJECTED).startswith("community_")])

    def _of_group(self, name: str) -> "Comparison":
        return replace(self, part_of=self, group=name, projection=self.projection and self.projection._of_group(name))

    @property
    def _outbreak_cases(self) -> float:
        study = self.study
        return study.outbreak_cases * study.groups.get(self.group, study.campus.population) / study.campus.population

    def _row(self, name: str) -> dict[str, Any]:
        outcomes, counted = self.outcomes(name), len(self.replay.weeks)
        row: dict[str, Any] = {"by_date": pd.Timestamp(self.replay.last_day(counted))}
        for outcome in _LEADING_OUTCOMES:
            values = outcomes[outcome]
            row |= {outcome: np.median(values)} if outcome == "tests" else Estimate.of(values).columns(outcome)
        row["follow_up_date"] = pd.Timestamp(self.replay.last_day(counted + self.replay.follow_up_weeks))
        row["cost_unit"] = cost_unit(self.replay)
        for cap, outcome in (("max_infections", "campus_infections"), ("max_beds", "peak_beds")):
            if self.caps.get(cap) is not None:
                row[f"chance_over_{cap}"] = (outcomes[outcome] > self.caps[cap]).mean()
        outbreak = outcomes.pop("chance_of_outbreak") > 0
        row |= {
            "chance_of_outbreak": outbreak.mean(),
            **Estimate.given(outbreak, _size(outcomes)).columns("outbreak_size"),
        }
        over = outcomes.pop("chance_outbreak_over")
        final = over[outbreak].mean() if outbreak.sum() >= LEAST_DRAWS or outbreak.all() else np.nan
        if "trigger_week" in outcomes:
            row["chance_of_trigger"] = np.isfinite(outcomes["trigger_week"]).mean()
        for outcome in (outcome for outcome in outcomes if outcome not in _LEADING_OUTCOMES):
            row |= Estimate.given(~np.isnan(outcomes[outcome]), outcomes[outcome]).columns(outcome)
        return row | {"chance_outbreak_over": over.mean(), "chance_size_is_final": final}


def _size(outcomes: Mapping[str, np.ndarray]) -> np.ndarray:
    return outcomes.get("infections_since_start", outcomes["campus_infections"])


def per_infection(extra: np.ndarray, averted: np.ndarray) -> np.ndarray:
    """Return the extra spending per infection averted: infinite if none is, and NaN if nothing more is spent."""
    if np.median(extra) <= 0:
        return np.full(len(extra), np.nan)
    return np.divide(extra, averted, out=np.full(len(extra), np.inf), where=averted > 0)


def cost_unit(replay: Replay) -> str:
    return "assays" if replay.costs is None else replay.costs.currency or "money"


def averted_by_actual(
    problem: CampusProblem, values: np.ndarray, seed: int, noise: np.ndarray | None = None
) -> np.ndarray:
    """Return the campus infections that the actual programme averted by the study's end, for each row of values."""
    without, actual = (
        problem.run(values, seed, programme, weekly=["campus_infections"], noise=noise).weekly["campus_infections"]
        for programme in (problem.programme.without_tests(), problem.programme)
    )
    return without.sum(axis=1, dtype=float) - actual.sum(axis=1, dtype=float)


def replay_of(study: Study, problem: CampusProblem, found: Trajectories) -> Replay:
    """Return the fitted weeks, with the noise that gave the observed counts."""
    follow_up = study.model.follow_up_weeks
    return Replay(
        structure=problem.structure,
        parameters=rates_through(problem, found.values, study.weeks + follow_up, found.seed),
        engine=problem.engine,
        seed=found.seed,
        noise=found.noise_through(study.weeks + follow_up),
        first_date=study.start,
        weeks=range(study.weeks),
        follow_up_weeks=follow_up,
        costs=study.settings.costs,
        groups=tuple(study.campus.groups),
    )


def _policies(study: Study, scenarios: Mapping[str, Policy] | None, baseline: str) -> dict[str, Policy]:
    policies = {**BUILT_IN, **_checked(study.scenarios if scenarios is None else scenarios)}
    arguments.one_of("baseline", baseline, policies)
    for name, policy in policies.items():
        refuse_unpriced(policy, study.settings.costs, f'scenario "{name}"')
    return policies


def _caps(study: Study, given: Mapping[str, Any] | None) -> dict[str, Any]:
    return {cap: getattr(study.settings.plan, cap) for cap in ("max_infections", "max_beds")} | dict(given or {})


def _checked(scenarios: Mapping[str, Policy]) -> Mapping[str, Policy]:
    if not isinstance(scenarios, Mapping):
        raise InputError('scenarios: expected policies by name, as in {"twice": Policy(…)}.')
    for name, policy in scenarios.items():
        arguments.instance(f'scenario "{name}"', policy, Policy, "campusscreen.Policy")
        if not isinstance(name, str) or not name.strip() or BUILT_IN.get(name, policy) != policy:
            raise InputError(f'scenarios: {name!r} cannot name this policy. "none" and "actual" always exist.')
    return scenarios
