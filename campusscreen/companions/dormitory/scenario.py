"""Settings put to the simulator, and what their runs come to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from campusscreen.companions.dormitory.settings import Settings
from simulator.dormitory.engine import COLUMNS, Runs, simulate
from simulator.dormitory.model import ROUTES, TICKS_PER_DAY, Building, Rules
from simulator.dormitory.seir import solve_seir

STAGES = COLUMNS[:4]
CAUGHT_ROUTES = ROUTES[: ROUTES.index("initial")]
QUARANTINE_DAY = 14
Z_95 = 1.96


def buildings_of(settings: Settings) -> list[Building]:
    return [
        Building(hall.students, hall.elevators, hall.rooms_per_floor, hall.room_size or settings.room_size)
        for hall in settings.halls
    ]


def rules_of(settings: Settings) -> Rules:
    log_variance = math.log1p((settings.incubation_sd_days / settings.incubation_days) ** 2)
    through_mask, kept = 1 - settings.mask_protection, 1 - settings.contact_cut
    derived = {
        "windows": settings.window_count,
        "initial_cases": settings.arriving_cases,
        "immune_share": settings.immune_campus,
        "incubation_log_mean": math.log(settings.incubation_days) - log_variance / 2,
        "incubation_log_sd": math.sqrt(log_variance),
        "shedding": settings.transmissibility,
        "catching": settings.transmissibility * kept,
        "visit_share": settings.visit_share * kept,
        "visits_reach_room": settings.visit_reach == "room",
        "mask_shedding": through_mask if settings.mask_sides == "both" else 1,
        "mask_catching": through_mask,
        "uptake": min(settings.participation / (1 - settings.never_tested_share), 1),
    }
    values: dict[str, Any] = {**dict(settings), **derived}
    return Rules(**{name: values[name] for name in Rules._fields})


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """Return a 95% interval for a probability, which stays honest when there are no successes."""
    middle = successes + Z_95**2 / 2
    half = Z_95 * math.sqrt(successes * (trials - successes) / trials + Z_95**2 / 4)
    low, high = (middle - half) / (trials + Z_95**2), (middle + half) / (trials + Z_95**2)
    return (low if successes else 0.0), (high if successes < trials else 1.0)


def _tick_days(settings: Settings) -> np.ndarray:
    return np.arange(settings.days * TICKS_PER_DAY) / TICKS_PER_DAY


def reference_course(settings: Settings) -> pd.DataFrame:
    """Return the well-mixed SEIR epidemic with the settings' `r0`, by day at every tick."""
    others = settings.students - settings.arriving_cases
    immune = others * settings.immune_campus
    start = np.array([others - immune, settings.arriving_cases, 0, immune], float)
    share, lead = settings.symptomatic_share, settings.lead_mode_days
    infectious_days = share * lead + (1 - share) * settings.asymptomatic_days
    days = _tick_days(settings)
    solution = solve_seir(start, settings.r0, settings.incubation_days - lead, infectious_days, days)
    return pd.DataFrame(solution, pd.Index(days, name="day"), STAGES)


def reference_share_infected(settings: Settings) -> np.ndarray:
    """Return the share of students that it has infected by the end of each day."""
    susceptible = reference_course(settings)["susceptible"].to_numpy()
    caught = susceptible[0] - susceptible[TICKS_PER_DAY - 1 :: TICKS_PER_DAY]
    return np.asarray((settings.arriving_cases + caught) / settings.students)


@dataclass(frozen=True)
class Scenario:
    """Some settings and their runs. Whatever is averaged over outbreaks is NaN when there are none."""

    settings: Settings
    runs: Runs

    @classmethod
    def run(cls, settings: Settings, seed: int) -> "Scenario":
        runs = simulate(buildings_of(settings), rules_of(settings), settings.run_count, seed, settings.threshold)
        return cls(settings, runs)

    @property
    def outbreaks(self) -> int:
        return int(self.runs.is_outbreak.sum())

    @property
    def probability(self) -> float:
        return self.outbreaks / self.settings.run_count

    @property
    def interval(self) -> tuple[float, float]:
        return wilson_interval(self.outbreaks, self.settings.run_count)

    def in_outbreaks(self, values: np.ndarray) -> Any:
        """Return the mean over outbreaks of an array with a row per run."""
        return values[self.runs.is_outbreak].sum(axis=0) / (self.outbreaks or math.nan)

    @property
    def share_infected(self) -> np.ndarray:
        """The mean outbreak's share of students infected so far, at the end of each day."""
        return np.asarray(self.in_outbreaks(self.runs.infected) / self.settings.students)

    @property
    def route_shares(self) -> dict[str, float]:
        counts = self.in_outbreaks(self.runs.routes[:, : len(CAUGHT_ROUTES)])
        return dict(zip(CAUGHT_ROUTES, (counts / (counts.sum() or math.nan)).tolist(), strict=True))

    @property
    def course(self) -> pd.DataFrame:
        """The mean outbreak, by day at every tick."""
        means = self.runs.outbreak_history / (self.outbreaks or math.nan)
        return pd.DataFrame(means, pd.Index(_tick_days(self.settings), name="day"), COLUMNS)

    def summary(self) -> dict[str, Any]:
        runs, (low, high) = self.runs, self.interval
        after_quarantine = runs.active[:, QUARANTINE_DAY - 1 : QUARANTINE_DAY] > 0
        return {
            "outbreak_probability": self.probability,
            "outbreak_probability_low": low,
            "outbreak_probability_high": high,
            **_mean_and_range("campus_infections", runs.totals),
            "outbreak_size": self.in_outbreaks(runs.totals),
            "final_share": self.share_infected[-1],
            **{f"share_{route}": share for route, share in self.route_shares.items()},
            "peak_infectious": self.in_outbreaks(runs.peak_infectious),
            "peak_day": self.in_outbreaks(runs.peak_day),
            **_mean_and_range("peak_beds", runs.peak_beds),
            "tests": runs.tests.mean(),
            "false_positives": runs.false_positives.mean(),
            "chance_active_day_14": after_quarantine.mean() if after_quarantine.size else math.nan,
            "active_at_end": runs.active[:, -1].mean(),
            "outbreaks": self.outbreaks,
            "runs": self.settings.run_count,
            "preset": self.settings.reading,
        }

    def averted(self, baseline: "Scenario") -> dict[str, float]:
        """Return the infections averted, run for run. Two campuses of different sizes have no such number."""
        saved = (baseline.runs.totals - self.runs.totals).astype(float)
        if baseline.settings.students != self.settings.students:
            saved[:] = math.nan
        error = saved.std(ddof=1) / math.sqrt(len(saved)) if len(saved) > 1 else math.nan
        return {**_mean_and_range("averted", saved), "averted_se": error}


def _mean_and_range(name: str, values: np.ndarray) -> dict[str, float]:
    low, high = np.quantile(values, [0.025, 0.975])
    return {name: values.mean(), f"{name}_low": low, f"{name}_high": high}


def run_variations(settings: Settings, variations: Mapping[Any, Mapping[str, Any]], seed: int) -> dict[Any, Scenario]:
    """Run each set of changes to the settings. Changes that come to the same model are run once."""
    varied = {name: settings.changed(**changes) for name, changes in variations.items()}
    done: dict[object, Runs] = {}
    scenarios = {}
    for name, one in varied.items():
        model = *buildings_of(one), rules_of(one), one.threshold, one.run_count
        if model not in done:
            done[model] = Scenario.run(one, seed).runs
        scenarios[name] = Scenario(one, done[model])
    return scenarios


def tabulate(scenarios: Mapping[Any, Scenario], *index: str) -> pd.DataFrame:
    """Return a row for each scenario, with the infections that it averts against the first."""
    baseline = next(iter(scenarios.values()))
    table = pd.DataFrame([{**one.summary(), **one.averted(baseline)} for one in scenarios.values()])
    averted = [name for name in table if name.startswith("averted")]
    others = [name for name in table if name not in averted]
    split = others.index("outbreak_size")
    table.index = pd.Index(list(scenarios)).set_names(list(index))
    return table[others[:split] + averted + others[split:]]
