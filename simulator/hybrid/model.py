"""What a run of the hybrid model is given: a structure, a programme and parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# One value per run.
SCALAR_PARAMETERS = (
    "initial_community",
    "initial_campus",
    "beta_cross",
    "latent_days",
    "presymptomatic_days",
    "symptomatic_days",
    "asymptomatic_days",
    "community_infectious_days",
    "symptomatic_share",
    "sensitivity",
    "specificity",
    "noncompliance",
    "detection",
    "immune_community",
    "immune_campus",
    "dispersion_community",
    "dispersion_positives",
)
# One value per run, or a row of weeks per run. The last week given holds from then on.
WEEKLY_PARAMETERS = ("beta_community", "beta_campus")

# Each is a number, or an array whose first axis is the run. "imports" has a column per import day.
Parameters = Mapping[str, ArrayLike]


class Stages(NamedTuple):
    """The length of each Erlang chain."""

    presymptomatic: int
    symptomatic: int
    asymptomatic: int
    community: int


@dataclass(frozen=True, kw_only=True)
class Structure:
    """What all runs and all arms of a comparison share.

    `community` does not count the campus. Cohort k first tests `cohort_days[k]` days after the start, and
    `cohort_shares` divide the people who ever take part.
    """

    campus: float
    community: float
    stages: Stages
    steps_per_day: int
    cohort_days: tuple[int, ...]
    cohort_shares: tuple[float, ...]
    never_tested_share: float = 0
    import_days: tuple[int, ...] = ()
    floor_rounding: bool = False
    positives_include_symptomatic: bool = False
    community_includes_campus: bool = False

    @property
    def steps_per_week(self) -> int:
        return 7 * self.steps_per_day

    @property
    def group_shares(self) -> np.ndarray:
        """Each cohort's share of the campus, then that of the people who are never tested, if any."""
        willing = np.array(self.cohort_shares) * (1 - self.never_tested_share)
        return np.append(willing, self.never_tested_share) if self.never_tested_share else willing


@dataclass(frozen=True, kw_only=True)
class Programme:
    """Screening, week by week. `participation` is the share of the whole campus that takes each round."""

    participation: tuple[float, ...]
    rounds: tuple[float, ...]
    delay_days: tuple[float, ...]

    @property
    def weeks(self) -> int:
        return len(self.participation)

    def followed_by(self, later: "Programme") -> "Programme":
        return Programme(
            participation=self.participation + later.participation,
            rounds=self.rounds + later.rounds,
            delay_days=self.delay_days + later.delay_days,
        )

    def then_stopped(self, weeks: int) -> "Programme":
        """Return this programme followed by some weeks of no screening."""
        pause = Programme(participation=(0.0,) * weeks, rounds=(1.0,) * weeks, delay_days=(0.0,) * weeks)
        return self.followed_by(pause)

    def uptake(self, structure: Structure) -> np.ndarray:
        """Return, by week, the share of a cohort that takes an offered test."""
        return np.minimum(np.array(self.participation) / (1 - structure.never_tested_share), 1)

    def tests(self, structure: Structure) -> np.ndarray:
        """Return the number of tests in each week."""
        willing = structure.campus * (1 - structure.never_tested_share)
        return willing * self.uptake(structure) * np.array(self.rounds)


def by_week(values: ArrayLike, weeks: range) -> np.ndarray:
    """Return a weekly parameter as an array of (runs or 1, weeks)."""
    given = np.asarray(values)
    table = given if given.ndim == 2 else given.reshape(-1, 1)
    return table[:, np.minimum(weeks, table.shape[1] - 1)]
