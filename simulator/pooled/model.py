"""What a run is given. Defaults and rates by age are those of Libin et al. and their simulator, STRIDE."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from simulator.pooled.population import ADULT_AGE, OLDEST

ELDERLY_AGE = 66
SUNDAY = 6


def _by_age(first_ages: Sequence[int], values: Sequence[float]) -> np.ndarray:
    return np.repeat(np.array(values, float), np.diff([*first_ages, OLDEST + 1]))


_BANDS = (0, 3, 6, 12, 18, 23, 45, 65, 75)
_IN_CLASS = _by_age(_BANDS[:5], (12, 19.4, 17.2, 16.9, 8.3))
# A row for each venue. Class and work rates run on past their usual ages, for users' own groups.
CONTACTS = np.array(
    [
        _IN_CLASS,
        _IN_CLASS,
        _by_age((0,), (7.6,)),
        _by_age(_BANDS, (3.3, 3.0, 5.8, 14.3, 11.4, 15.7, 14.0, 8.6, 5.0)),
        _by_age(_BANDS, (3.7, 5.9, 12.0, 9.6, 15.9, 14.5, 12.1, 9.6, 6.1)),
    ]
)
SYMPTOMATIC_SHARE = _by_age((0, 20, 30, 40, 50, 60), (0.067, 0.167, 0.418, 0.543, 0.835, 0.939))
SUSCEPTIBILITY = _by_age((0, ADULT_AGE), (0.5, 1))


class Disease(NamedTuple):
    """Periods are means, in days; the latent and infectious ones are at least 1. Arrays are by age."""

    transmission: float = 0.0869
    latent_days: float = 3.5
    presymptomatic_days: float = 2.5
    infectious_days: float = 6.5
    symptomatic_days: float = 4.45
    symptomatic_share: np.ndarray = SYMPTOMATIC_SHARE
    contacts: np.ndarray = CONTACTS


class Cuts(NamedTuple):
    """The share of contacts removed. `elderly` is for community pairs with someone of ELDERLY_AGE or more."""

    school: float = 0
    college: float = 0
    work: float = 0
    leisure: float = 0
    elderly: float = 0

    def kept(self) -> np.ndarray:
        """Return the share of contacts that is left at each venue, and last for the elderly."""
        elderly = max(self.elderly, self.leisure)
        return 1.0 - np.array([self.school, self.college, self.work, self.leisure, self.leisure, elderly])


UNRESTRICTED = Cuts()
LOCKDOWN = Cuts(1, 1, 0.75, 0.9, 0.9)
REOPENED = Cuts(0.5, 1, 0.5, 0.7, 0.9)


class Strategy(IntEnum):
    NONE = 0
    POOL = 1
    INDIVIDUAL = 2
    HOUSEHOLD = 3
    TRACING = 4


class Testing(NamedTuple):
    """A sweep takes `slots / slots_per_day` days. `uptake` is among the households that ever take part."""

    strategy: int = Strategy.NONE
    slots: int = 7
    slots_per_day: int = 1
    uptake: float = 0.9
    never_tested_share: float = 0
    obedience: float = 0.9
    pool_sensitivity: float = 0.9
    retest_sensitivity: float = 0.9
    specificity: float = 1
    detectable_days: int = 2
    delay_days: int = 1
    pool_delay_days: int = 0
    isolation_days: int = 7
    hold_for_retests: bool = False
    mixing_at_home: bool = False


class Timeline(NamedTuple):
    """`contacts_kept` has a row of `Cuts.kept` for each day. Testing and imports begin on `opening_day`.

    Seeds are infected on day 0, unless they are `under_way`. Monday is weekday 0.
    """

    contacts_kept: np.ndarray
    seeds: int
    immune: int = 0
    under_way: bool = False
    first_weekday: int = 2
    opening_day: int = 0
    imports_per_day: float = 0


def steady(cuts: Cuts, days: int) -> np.ndarray:
    return np.tile(cuts.kept(), (days, 1))


HISTORY_SEEDS_PER_PERSON = 510 / 11_000_000
HISTORY_DAYS = {"may": 75, "july": 136}


def belgian_spring(days: int) -> np.ndarray:
    """Return the contacts kept from Sunday 16 February 2020: a school holiday, then a lockdown in sixths."""
    kept = np.empty((days, len(UNRESTRICTED.kept())))
    for day in range(days):
        closed, strength = float(8 <= day <= 13 or day >= 27), min(max(day - 26, 0) / 6, 1)
        kept[day] = Cuts(closed, closed, *(strength * cut for cut in LOCKDOWN[2:])).kept()
    return kept


class Output(IntEnum):
    """What is counted each day. ACTIVE is counted before the day's events, and INFECTIONS include imports."""

    ACTIVE = 0
    INFECTIONS = 1
    POSITIVE_POOLS = 2
    RETESTS = 3
    ISOLATIONS = 4
    UNINFECTED_ISOLATIONS = 5
    BEDS = 6
    SEEDS_OFFSPRING = 7
    GENERATION_DAYS = 8
