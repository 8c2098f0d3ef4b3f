"""Compare programmes on the term that happened."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from campusscreen import arguments, limits
from campusscreen.errors import CampusscreenWarning, InputError
from campusscreen.fits.fit import Fit
from campusscreen.fits.quantiles import Estimate
from campusscreen.scenarios.world import Arm, World, refuse_unpriced
from campusscreen.study.advice import policy_warnings
from campusscreen.study.design import programme_under
from campusscreen.study.policy import BUILT_IN, Policy
from campusscreen.study.study import Study
from inference.problem import Problem
from inference.terms import Terms

_FIRST_COLUMNS = ["campus_infections", "averted", "averted_low", "averted_high", "by_date"]


def compare(
    fit: Fit,
    scenarios: Mapping[str, Policy] | None = None,
    seed: int | None = None,
    *,
    baseline: str = "none",
    draws: bool = False,
    weekly: bool = False,
    max_infections: float | None = None,
    max_beds: float | None = None,
) -> pd.DataFrame:
    """Rerun the fitted term under "none", "actual" and other programmes, with the same draws and the same luck.

    Args:
        fit: From `fit` or `load_fit`.
        scenarios: Policies by name; by default the study's own.
        seed: By default the fit's, which gives the figures of its report.
        baseline: The scenario against which infections are averted.
        draws: Return the paired outcomes, indexed by scenario and draw.
        weekly: Return infections and those averted by the end of each week, follow-up included.
        max_infections: Add the chance that campus infections pass this cap.
        max_beds: Add the chance that isolation beds pass this cap.

    Returns:
        The columns of `scenarios.csv`, indexed by scenario: medians, with `_low` and `_high` for 95% intervals.
    """
    arguments.instance("fit", fit, Fit, "campusscreen.fit or load_fit")
    if draws and weekly:
        raise InputError("compare: draws and weekly are different tables. Ask for one at a time.")
    caps = {"max_infections": max_infections, "max_beds": max_beds}
    caps = {name: arguments.number(name, cap, 0, np.inf) for name, cap in caps.items() if cap is not None}
    result = run_comparison(fit, scenarios, seed, baseline, caps)
    for remark in (*fit.record.faults, *result.remarks):
        warnings.warn(remark, CampusscreenWarning, stacklevel=2)
    return result.draws if draws else result.weekly if weekly else result.table


@dataclass(frozen=True)
class Comparison:
    world: World
    policies: Mapping[str, Policy]
    arms: Mapping[str, Arm]
    baseline: str
    caps: Mapping[str, Any]
    remarks: tuple[str, ...]

    def outcomes(self, name: str) -> dict[str, np.ndarray]:
        """Return a scenario's outcomes by draw, with its gains over the baseline."""
        own, base = self.arms[name].outcomes, self.arms[self.baseline].outcomes
        averted = base["campus_infections"] - own["campus_infections"]
        return {
            "averted": averted,
            "community_averted": base["community_infections"] - own["community_infections"],
            "averted_with_follow_up": base["campus_infections_with_follow_up"]
            - own["campus_infections_with_follow_up"],
            **own,
            "tests_per_infection_averted": per_infection(own["tests"] - base["tests"], averted),
            "cost_per_infection_averted": per_infection(own["cost"] - base["cost"], averted),
        }

    @property
    def draws(self) -> pd.DataFrame:
        return pd.concat({name: pd.DataFrame(self.outcomes(name)) for name in self.arms}, names=["scenario", "draw"])

    @cached_property
    def table(self) -> pd.DataFrame:
        counted, rows = len(self.world.weeks), {}
        for name in self.arms:
            outcomes = self.outcomes(name)
            row: dict[str, Any] = {"by_date": pd.Timestamp(self.world.last_day(counted))}
            for outcome, values in outcomes.items():
                row |= {outcome: values[0]} if outcome == "tests" else Estimate.of(values).columns(outcome)
            row["follow_up_date"] = pd.Timestamp(self.world.last_day(counted + self.world.follow_up_weeks))
            row["cost_unit"] = cost_unit(self.world)
            for cap, outcome in (("max_infections", "campus_infections"), ("max_beds", "peak_beds")):
                if self.caps.get(cap) is not None:
                    row[f"chance_over_{cap}"] = (outcomes[outcome] > self.caps[cap]).mean()
            rows[name] = row
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("scenario")
        return table[[*_FIRST_COLUMNS, *table.columns.drop(_FIRST_COLUMNS)]]

    @cached_property
    def weekly(self) -> pd.DataFrame:
        rows, base = {}, self.arms[self.baseline].running
        for name, arm in self.arms.items():
            series = {
                "campus_infections": arm.running["campus_infections"],
                "averted": base["campus_infections"] - arm.running["campus_infections"],
                "community_averted": base["community_infections"] - arm.running["community_infections"],
            }
            for week in range(series["averted"].shape[1]):
                row: dict[str, Any] = {"follow_up": week >= len(self.world.weeks)}
                for outcome, values in series.items():
                    row |= Estimate.of(values[:, week]).columns(outcome)
                rows[name, pd.Timestamp(self.world.last_day(week + 1))] = row
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["scenario", "by_date"])


def per_infection(extra: np.ndarray, averted: np.ndarray) -> np.ndarray:
    """Return the extra spending per infection averted: infinite if none is, and NaN if nothing more is spent."""
    if np.median(extra) <= 0:
        return np.full(len(extra), np.nan)
    return np.divide(extra, averted, out=np.full(len(extra), np.inf), where=averted > 0)


def cost_unit(world: World) -> str:
    return "assays" if world.costs is None else world.costs.currency or "money"


def run_comparison(
    fit: Fit, scenarios: Mapping[str, Policy] | None, seed: int | None, baseline: str, caps: Mapping[str, Any]
) -> Comparison:
    study = fit.study
    policies = {**BUILT_IN, **_checked(study.scenarios if scenarios is None else scenarios)}
    arguments.one_of("baseline", baseline, policies)
    programmes = {name: programme_under(study, policy, f'scenario "{name}"') for name, policy in policies.items()}
    for name, policy in policies.items():
        refuse_unpriced(policy, study.settings.costs, f'scenario "{name}"')
    world = past_world(study, fit.problem, fit.terms(fit.seed if seed is None else arguments.checked_seed(seed)))
    arms = {name: world.run(programmes[name], policy) for name, policy in policies.items()}
    # What concerns the study's own scenarios is already among the fit's warnings.
    remarks = [text for name, policy in (scenarios or {}).items() for text in policy_warnings(study, name, policy)]
    remarks += [
        f'Some tests or results of "{name}" were moved to the nearest time step of {study.model.step_days:g} days.'
        for name, arm in arms.items()
        if arm.moves_an_event and not arms["actual"].moves_an_event
    ]
    stated = {cap: getattr(study.settings.plan, cap) for cap in ("max_infections", "max_beds")}
    return Comparison(world, policies, arms, baseline, {**stated, **caps}, tuple(remarks))


def averted_by_actual(
    study: Study, problem: Problem, values: np.ndarray, seed: int, noise: np.ndarray | None = None
) -> np.ndarray:
    """Return the campus infections that the actual programme averted by the study's end, for each row of values."""
    without, actual = (
        problem.run(values, seed, programme, weekly=["campus_infections"], noise=noise).weekly["campus_infections"]
        for programme in (programme_under(study, BUILT_IN["none"], "none"), problem.programme)
    )
    return without.sum(axis=1, dtype=float) - actual.sum(axis=1, dtype=float)


def past_world(study: Study, problem: Problem, terms: Terms) -> World:
    """Return the fitted weeks, with the luck that gave the observed counts."""
    return World(
        structure=problem.structure,
        parameters=problem.parameters(terms.values),
        engine=problem.engine,
        seed=terms.seed,
        noise=terms.noise_through(study.weeks + study.model.follow_up_weeks),
        first_date=study.start,
        weeks=range(study.weeks),
        follow_up_weeks=study.model.follow_up_weeks,
        costs=study.settings.costs,
        false_stay_days=study.disease.asymptomatic_days,
    )


def _checked(scenarios: Mapping[str, Policy]) -> Mapping[str, Policy]:
    if not isinstance(scenarios, Mapping) or len(scenarios) > limits.MAX_SCENARIOS:
        raise InputError(
            f'scenarios: expected up to {limits.MAX_SCENARIOS} policies by name, as in {{"twice": Policy(…)}}.'
        )
    for name, policy in scenarios.items():
        arguments.instance(f'scenario "{name}"', policy, Policy, "campusscreen.Policy")
        if not isinstance(name, str) or not name.strip() or BUILT_IN.get(name, policy) != policy:
            raise InputError(f'scenarios: {name!r} cannot name this policy. "none" and "actual" always exist.')
    return scenarios
