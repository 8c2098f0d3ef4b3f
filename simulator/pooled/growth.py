"""How fast the infection spreads when nobody is tested or immune."""

import math
from typing import NamedTuple

import numpy as np

from simulator.pooled.engine import NO_POOLS, simulate
from simulator.pooled.model import UNRESTRICTED, Cuts, Disease, Output, Testing, Timeline, steady
from simulator.pooled.population import Population

_MOST_RUNS = 2100
_SATURATING_SHARE = 0.05
_FEWEST_DAYS = 17  # two weeks to compare, after the seeds have become infectious


class Growth(NamedTuple):
    """From the third and fourth weeks, or the last two before people run short. `infections` is by day."""

    doubling_days: float
    generation_days: float
    infections: np.ndarray
    saturated: bool


def _outbreaks(
    population: Population, disease: Disease, kept: np.ndarray, density: float, wanted: int, seed: int
) -> tuple[np.ndarray, int]:
    """Return the counts of runs that start on each weekday alike, and the seeds of each."""
    seeds = max(int(density * population.people), 1)
    runs = min(7 * math.ceil(wanted / (7 * seeds)), _MOST_RUNS)
    seeds = min(seeds, math.ceil(wanted / runs))
    scenarios = [(Testing(), Timeline(kept, seeds, first_weekday=run % 7)) for run in range(runs)]
    return simulate(population, NO_POOLS, disease, scenarios, seed), seeds


def reproduction_number(population: Population, disease: Disease, cuts: Cuts, seed: int, cases: int = 21_000) -> float:
    """Return the mean number that a random case infects, among cases too sparse to compete."""
    longest = math.ceil(disease.latent_days) + math.ceil(disease.infectious_days) + 3
    counts, seeds = _outbreaks(population, disease, steady(cuts, longest), 750e-6, cases, seed)
    return float(counts[..., Output.SEEDS_OFFSPRING].sum() / (seeds * len(counts)))


def early_growth(population: Population, disease: Disease, cuts: Cuts, seed: int) -> Growth:
    """Return the growth of 700 seeds, ten in a million at a time. What shrinks has no doubling time."""
    counts, _ = _outbreaks(population, disease, steady(cuts, 28), 10e-6, 700, seed)
    infections = counts[:, :28, Output.INFECTIONS].mean(axis=0)
    end = int((infections.cumsum() <= _SATURATING_SHARE * population.people).sum())
    if end < _FEWEST_DAYS:
        return Growth(math.nan, math.nan, infections, saturated=True)
    before, after = infections[end - 14 : end].reshape(2, 7).sum(axis=1)
    generations = counts[:, end - 14 : end, Output.GENERATION_DAYS].mean(axis=0).sum()
    return Growth(
        7 / math.log2(after / before) if after > before > 0 else math.nan,
        generations / (before + after) if before + after else math.nan,
        infections,
        saturated=False,
    )


def transmission_for(r0: float, population: Population, disease: Disease, seed: int) -> float | None:
    """Return the transmission per contact that gives this R0 to about 2%, or None if none does."""
    low, at_low, transmission = 0.0, 0.0, min(disease.transmission * r0 / 3.4, 1)
    for _ in range(12):
        trial = disease._replace(transmission=transmission)
        found = reproduction_number(population, trial, UNRESTRICTED, seed, cases=7_000)
        if abs(found - r0) <= 0.02 * max(r0, 0.5):
            return transmission
        if found < r0 and transmission == 1:
            return None
        # R0 is concave in transmission, so secants from the last value below it close in quickly.
        slope = (found - at_low) / (transmission - low)
        step = (r0 - found) / slope if slope > 0 else transmission
        if found < r0:
            low, at_low = transmission, found
        transmission = min(transmission + step, 1)
    return transmission
