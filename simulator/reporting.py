"""The chance between what happened and what was counted. Like all noise here, it is keyed by run and name."""

import math
from typing import NamedTuple

import numpy as np

from simulator.compiling import kernel, routine
from simulator.lanes import WIDTH, any_lane, bits_of, load, maximum, padded, sqrt, store, where
from simulator.noise import binomial, gamma_factor, poisson, run_key, seed_words, step_key, stream_named, uniform

# A gamma draw takes 256 streams.
_FIRST_GAMMA, _SECOND_GAMMA = 2, 300
_HUGE, _NEGLIGIBLE, _FEW_TERMS = 1e100, 1e-12, 16


class Luck(NamedTuple):
    """Decides the draws of one series: each run has a `noise` number, and each row its own day."""

    seed: int
    noise: np.ndarray
    name: str
    days: np.ndarray


def draw_gamma(mean: np.ndarray, variation: np.ndarray, luck: Luck) -> np.ndarray:
    """Return gamma draws of (row, run), with this coefficient of variation."""
    return _drawn((0, 0, 0, mean, variation), luck, whole=False)


def draw_negative_binomial(mean: np.ndarray, variation: np.ndarray, luck: Luck) -> np.ndarray:
    """Return Poisson counts about gamma draws."""
    return _drawn((0, 0, 0, mean, variation), luck, whole=True)


def draw_beta_binomial(
    people: np.ndarray, chance: np.ndarray, variation: np.ndarray, false: np.ndarray, luck: Luck
) -> np.ndarray:
    """Return how many of the people are counted, plus a Poisson count whose mean is `false`.

    They share one chance, which is beta with mean `chance` and a first shape of 1 / `variation`².
    """
    return _drawn((people, chance, variation, false, 0), luck, whole=True)


def beta_binomial_log_mass(
    counts: np.ndarray, people: np.ndarray, chance: np.ndarray, variation: np.ndarray, false: np.ndarray
) -> np.ndarray:
    """Return the log probabilities of `draw_beta_binomial`'s counts."""
    tables = [
        np.array(table, float, order="C") for table in np.broadcast_arrays(counts, people, chance, variation, false)
    ]
    _log_masses(*(table.ravel() for table in tables))
    return tables[0]


def _drawn(inputs: tuple[np.ndarray | float, ...], luck: Luck, whole: bool) -> np.ndarray:
    noise, *tables = np.broadcast_arrays(luck.noise[None], *inputs, luck.days[:, None])[:-1]
    lanes = list(map(padded, tables))
    numbers = padded(noise, np.uint32).view(np.float32)
    _draw(*lanes, numbers, seed_words(luck.seed), luck.days.astype(np.int64), stream_named(luck.name), whole)
    return lanes[0][:, : noise.shape[1]]


@kernel
def _draw(
    people: np.ndarray,
    chances: np.ndarray,
    unevenness: np.ndarray,
    means: np.ndarray,
    variations: np.ndarray,
    numbers: np.ndarray,
    seed: np.ndarray,
    days: np.ndarray,
    stream: int,
    whole: bool,
) -> None:
    """Overwrite `people` with a beta-binomial draw plus a negative binomial one, or unless `whole` a gamma one."""
    for row in range(len(people)):
        for column in range(0, people.shape[1], WIDTH):
            key = step_key(run_key(seed, bits_of(load(numbers, row, column))), days[row])
            report, variation = load(means, row, column), load(variations, row, column)
            if any_lane(variation > 0):
                report *= where(variation > 0, gamma_factor(variation, key, stream + _FIRST_GAMMA), 1)
            if whole and any_lane(report > 0):
                report = poisson(uniform(key, stream), report)
            trials, chance, uneven = (
                load(people, row, column),
                load(chances, row, column),
                load(unevenness, row, column),
            )
            if any_lane(uneven > 0):
                counted = chance * gamma_factor(uneven, key, stream + _FIRST_GAMMA)
                odds = chance / maximum(1 - chance, 1e-9)
                missed = (1 - chance) * gamma_factor(uneven * sqrt(odds), key, stream + _SECOND_GAMMA)
                chance = where(uneven > 0, counted / maximum(counted + missed, 1e-37), chance)
            if any_lane(trials > 0):
                report += binomial(uniform(key, stream + 1), trials, chance)
            store(people, row, column, report)


@kernel
def _log_masses(
    counts: np.ndarray, people: np.ndarray, chances: np.ndarray, variations: np.ndarray, false: np.ndarray
) -> None:
    for index in range(len(counts)):
        counts[index] = _log_mass(counts[index], people[index], chances[index], variations[index], false[index])


@routine
def _log_rise(base: float, terms: float) -> float:
    """Return log Γ(base + terms) − log Γ(base), for a whole number of terms. A few are quicker to multiply out."""
    if terms > _FEW_TERMS:
        return math.lgamma(base + terms) - math.lgamma(base)
    product = 1.0
    for term in range(int(terms)):
        product *= base + term
    return math.log(product) if terms else 0.0


@routine
def _log_mass(count: float, people: float, chance: float, variation: float, false: float) -> float:
    true = min(count, people)
    if true < count and false <= 0:
        return -math.inf
    mass = _log_rise(people - true + 1, true) - _log_rise(1.0, true)
    first = 1 / variation**2 if variation > 0 else 0.0
    second = first * (1 - chance) / chance
    if variation > 0:
        mass += _log_rise(first, true) + _log_rise(second, people - true) - _log_rise(first + second, people)
    else:
        mass += true * math.log(chance) + (people - true) * math.log1p(-chance)
    if false <= 0:
        return mass
    # Sum over how many were false, from the fewest that can be, each term as a ratio to the one before.
    wrong = count - true
    mass += wrong * math.log(false) - false - math.lgamma(wrong + 1)
    term = total = 1.0
    while true > 0 and (wrong < false or term > _NEGLIGIBLE * total):
        odds = (people - true + second) / (true - 1 + first) if variation > 0 else (1 - chance) / chance
        term *= odds * true / (people - true + 1) * false / (wrong + 1)
        total, true, wrong = total + term, true - 1, wrong + 1
        if total > _HUGE:
            mass, term, total = mass + math.log(total), term / total, 1.0
    return mass + math.log(total)
