"""A testing plan: what it means to the simulator, what comes of it, and whether it meets the caps."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from campusscreen.companions.renewal.settings import GAMMAS, RenewalSettings
from simulator.renewal import curves
from simulator.renewal.course import Course, Testing
from simulator.renewal.outbreak import Outbreak, Term, solve

R0_GRID = tuple(twentieths / 20 for twentieths in range(401))


class Limit(NamedTuple):
    """The most that a setting can be within the caps. Where there is none it is NaN, with the reason."""

    value: float
    note: str = ""


@dataclass(frozen=True)
class Plan:
    settings: RenewalSettings

    def changed(self, **changes: Any) -> "Plan":
        """Return the plan with other values, which are not checked."""
        return Plan(self.settings.model_copy(update=changes))

    @cached_property
    def course(self) -> Course:
        settings = self.settings
        testing = Testing(
            sensitivity=_sensitivity(settings),
            interval_days=settings.interval,
            delay_days=settings.delay_days,
            participation=min(settings.participation, 1 - settings.never_tested_share),
            never_tested_share=settings.never_tested_share,
            noncompliance=settings.noncompliance,
            specificity=settings.specificity,
            isolation_days=settings.isolation_days,
            at_random=settings.schedule == "random",
        )
        return Course(
            generation=_generation(settings),
            testing=testing,
            oldest_days=settings.max_age_days,
            initial_age_days=settings.initial_age_days or settings.max_age_days,
            steps_per_day=settings.steps_per_day,
        )

    def term_at(self, r0: float) -> Term:
        settings = self.settings
        weekly = np.broadcast_to(settings.imports_per_day, math.ceil(settings.days / 7))
        return Term(
            population=settings.campus_population,
            immune=settings.campus_population * settings.immune_campus,
            initial_infections=settings.initial_infections,
            imports=np.repeat(weekly, 7)[: settings.days],
            r0=r0 * (1 - settings.contact_cut),
        )

    def outbreak_at(self, r0: float) -> Outbreak:
        return solve(self.course, self.term_at(r0))

    @cached_property
    def term(self) -> Term:
        return self.term_at(self.settings.r0)

    @cached_property
    def outbreak(self) -> Outbreak:
        return solve(self.course, self.term)

    @cached_property
    def unscreened(self) -> "Plan":
        """The same campus with no screening and no cut in contacts."""
        return self.changed(participation=0, contact_cut=0)

    @property
    def r_screened(self) -> float:
        return self.term.r0 * self.course.transmission_left

    @property
    def peak_sensitivity(self) -> float:
        edges = curves.fine_edges(self.settings.max_age_days)
        return float(curves.cell_means(self.course.testing.sensitivity, edges).max())

    def total_infections(self, outbreak: Outbreak) -> float:
        return float(outbreak.infections[-1]) + self.settings.initial_infections

    def holds(self, outbreak: Outbreak) -> bool:
        """Say whether an outbreak stays within the caps."""
        beds = self.settings.max_beds
        return bool(
            not outbreak.overcounts
            and self.total_infections(outbreak) < self.settings.infection_cap
            and (beds is None or outbreak.beds.max() <= beds)
        )

    def r0_limit(self) -> Limit:
        first_breach = bisect_left(R0_GRID, True, key=lambda r0: not self.holds(self.outbreak_at(r0)))
        if first_breach == 0:
            return Limit(math.nan, "no R0 meets the caps")
        if first_breach == len(R0_GRID):
            return Limit(math.nan, f"the R0 limit is above the range searched (0 to {R0_GRID[-1]:g})")
        return Limit(R0_GRID[first_breach - 1])

    def longest(self, name: str, rising_days: np.ndarray) -> Limit:
        """Return the most of `rising_days` that a setting can be."""

        def infects_too_many(days: float) -> bool:
            plan = self.changed(**{name: days})
            return plan.total_infections(plan.outbreak) >= self.settings.infection_cap

        candidates = rising_days.tolist()
        # Infections only rise with the days. Beds do not, since more tests bring more false positives.
        for days in reversed(candidates[: bisect_left(candidates, True, key=infects_too_many)]):
            plan = self.changed(**{name: days})
            if not plan.holds(plan.outbreak):
                continue
            if days == rising_days[-1]:
                return Limit(math.nan, f"the longest {name} is above the range searched (up to {days:g})")
            return Limit(days)
        return Limit(math.nan, f"no {name} from {rising_days[0]:g} to {rising_days[-1]:g} meets the caps")

    def outcomes(self) -> dict[str, float]:
        """Return the term in figures, which are NaN if the model isolates more people than there are."""
        settings, outbreak = self.settings, self.outbreak
        bed_days = np.trapezoid(outbreak.beds) / settings.steps_per_day
        true, false, tests = outbreak.true_positives[-1], outbreak.false_positives[-1], outbreak.tests[-1]
        figures = {
            "campus_infections": outbreak.infections[-1],
            "total_infections": self.total_infections(outbreak),
            "peak_beds": outbreak.beds.max(),
            "mean_beds": bed_days / settings.days,
            "positives_per_day": (true + false) / settings.days,
            "false_positives": false,
            "undetected": self.total_infections(outbreak) - true,
            "tests": tests,
        }
        prices = (settings.cost_per_test, settings.cost_per_isolation_day)
        if prices != (None, None):
            figures["cost"] = tests * (prices[0] or 0) + bed_days * (prices[1] or 0)
        return {name: math.nan if outbreak.overcounts else float(value) for name, value in figures.items()}


def _generation(settings: RenewalSettings) -> curves.Integral:
    generation = settings.generation
    if not isinstance(generation, str):
        return curves.tabulated_generation(generation)
    if generation in GAMMAS:
        mean, sd = GAMMAS[generation]
        return curves.gamma_generation(settings.generation_mean_days or mean, settings.generation_sd_days or sd)
    if generation == "sir":
        return curves.gamma_generation(settings.infectious_days, settings.infectious_days)
    symptomatic = settings.symptomatic_share
    periods = {
        "seir": [curves.InfectiousPeriod(1, settings.infectious_days, 1)],
        "stages": [
            curves.InfectiousPeriod(symptomatic, settings.presymptomatic_days, settings.presymptomatic_stages),
            curves.InfectiousPeriod(1 - symptomatic, settings.asymptomatic_days, settings.asymptomatic_stages),
        ],
    }
    return curves.staged_generation(settings.latent_days, periods[generation], settings.max_age_days)


def _sensitivity(settings: RenewalSettings) -> curves.Integral:
    if step := settings.step:
        return curves.step_sensitivity(*step)
    if isinstance(settings.sensitivity_curve, str):
        return curves.kucirka_sensitivity(settings.max_age_days, settings.sensitivity)
    return curves.tabulated_sensitivity(settings.sensitivity_curve, settings.sensitivity)
