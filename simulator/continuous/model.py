"""What a run is given, and what it gives back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simulator.continuous.kernel import CAMPUS_STATES, FLOWS, STATES, advance

# A state that empties in exactly one step can end a rounding error below zero.
_ROUNDING = np.array([1e-9 if name in CAMPUS_STATES else 1e-15 for name in STATES])


@dataclass(frozen=True, kw_only=True)
class Epidemic:
    """Everything but the screening. `change_days` open each window of `r0` and `r0_community` but the first.

    `beta_cross` is the rate from the community to the campus, by default `coupling` times the campus's own.
    `beta_outward` is the rate back, by default the one that balances contacts between the two.
    """

    campus_population: float
    community_population: float
    latent_days: float
    recovery_days: float
    symptomatic_share: float
    fatality_share: float
    community_infectious_days: float | None
    change_days: tuple[int, ...]
    r0: tuple[float, ...]
    r0_community: tuple[float, ...]
    coupling: float
    beta_cross: float | None
    beta_outward: float | None
    initial_campus: float
    initial_community: float
    exposed_per_infectious: float
    immune_campus: float
    immune_community: float

    @property
    def leaving_rate(self) -> float:
        """The daily rate at which untested infectious people stop mixing, by symptoms or recovery."""
        return 1 / (self.recovery_days * (1 - self.symptomatic_share))

    @property
    def removal_rate(self) -> float:
        """The same in the community."""
        return 1 / self.community_infectious_days if self.community_infectious_days else self.leaving_rate


class Screening(NamedTuple):
    """The programme, with a value for every day of the run."""

    participation: np.ndarray
    rounds_per_week: np.ndarray
    sensitivity: np.ndarray
    specificity: np.ndarray
    contact_cut: np.ndarray
    isolation_days: float

    @property
    def days(self) -> int:
        return len(self.participation)

    @property
    def tests_per_person(self) -> np.ndarray:
        return self.participation * self.rounds_per_week / 7

    def stopped(self) -> "Screening":
        """Return the same days with no tests and no cut in contacts."""
        return self._replace(participation=np.zeros(self.days), contact_cut=np.zeros(self.days))


@dataclass(frozen=True)
class Course:
    """One run. A state holds at the start of each day, so it has one value more than a flow."""

    states: np.ndarray
    flows: np.ndarray

    def __getitem__(self, name: str) -> np.ndarray:
        return self.states[:, STATES.index(name)] if name in STATES else self.flows[:, FLOWS.index(name)]

    @property
    def positives(self) -> np.ndarray:
        return self["true_positives"] + self["false_positives"]

    @property
    def beds(self) -> np.ndarray:
        return self["isolated_in_error"] + self["isolated_by_test"] + self["symptomatic"]

    @property
    def infected(self) -> np.ndarray:
        """The infected people who still mix."""
        return self["exposed"] + self["infectious"]

    def breakdown(self) -> tuple[int, str] | None:
        """Return the first day on which a state is negative, and that state. Later days mean nothing."""
        sound = self.states >= -_ROUNDING
        if sound.all():
            return None
        day, state = np.argwhere(~sound)[0]
        return int(day), STATES[state]


def so_far(flow: np.ndarray) -> np.ndarray:
    """Return a flow's total before the start of each day, which lines up with the states."""
    return np.concatenate(([0], np.cumsum(flow)))


def run(epidemic: Epidemic, screening: Screening) -> Course:
    """Return the course of the epidemic. Nothing is clipped, so ask the result for its `breakdown`."""
    recovery, fatality = 1 / epidemic.recovery_days, epidemic.fatality_share
    rates = (
        1 / epidemic.latent_days,
        epidemic.leaving_rate - recovery,
        recovery,
        recovery * fatality / (1 - fatality),
        1 / screening.isolation_days,
        epidemic.removal_rate,
    )
    course = Course(np.empty((screening.days + 1, len(STATES))), np.empty((screening.days, len(FLOWS))))
    course.states[0] = _first_state(epidemic)
    daily = _daily_rates(epidemic, screening)
    advance(rates, float(epidemic.community_population), daily, course.states, course.flows)
    return course


def _first_state(epidemic: Epidemic) -> list[float]:
    def shares(infectious: float, immune: float) -> list[float]:
        exposed = infectious * epidemic.exposed_per_infectious
        return [1 - exposed - infectious - immune, exposed, infectious, immune]

    *not_immune, immune = (
        epidemic.campus_population * share for share in shares(epidemic.initial_campus, epidemic.immune_campus)
    )
    return [*not_immune, 0, 0, 0, immune, 0, *shares(epidemic.initial_community, epidemic.immune_community)]


def _daily_rates(epidemic: Epidemic, screening: Screening) -> np.ndarray:
    window = np.searchsorted(epidemic.change_days, np.arange(screening.days), side="right")
    daily = np.empty((screening.days, 7))
    within, inward, in_city, outward, testing, sensitivity, specificity = daily.T
    uncut = np.array(epidemic.r0)[window] * epidemic.leaving_rate
    within[:] = uncut * (1 - screening.contact_cut)
    inward[:] = epidemic.coupling * uncut if epidemic.beta_cross is None else epidemic.beta_cross
    in_city[:] = np.array(epidemic.r0_community)[window] * epidemic.removal_rate
    balanced = inward * epidemic.campus_population / epidemic.community_population
    outward[:] = balanced if epidemic.beta_outward is None else epidemic.beta_outward
    testing[:] = screening.tests_per_person
    sensitivity[:] = screening.sensitivity
    specificity[:] = screening.specificity
    return daily
