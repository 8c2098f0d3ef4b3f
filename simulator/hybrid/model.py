"""What a run of the hybrid model is given: a structure, a programme and parameters."""

from collections.abc import Iterable, Mapping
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

    def uptake(self, participation: float) -> float:
        """Return the share of a cohort that takes an offered test."""
        return min(participation / (1 - self.never_tested_share), 1)

    @property
    def steps_per_week(self) -> int:
        return 7 * self.steps_per_day

    @property
    def group_shares(self) -> np.ndarray:
        """Each cohort's share of the campus, then that of the people who are never tested, if any."""
        willing = np.array(self.cohort_shares) * (1 - self.never_tested_share)
        return np.append(willing, self.never_tested_share) if self.never_tested_share else willing


class Measures(NamedTuple):
    """What is in force on one day. `None` leaves a quantity at the run's own parameter.

    `participation` is the share of the whole campus that takes each round, and `sensitivity_kept` what
    pooling leaves of the test's sensitivity. Without `isolation_days` people isolate until they recover.
    """

    participation: float = 0
    rounds: float = 1
    delay_days: float = 0
    sensitivity: float | None = None
    specificity: float | None = None
    noncompliance: float | None = None
    isolation_days: float | None = None
    pool_size: int = 1
    sensitivity_kept: float = 1
    contacts_kept: float = 1
    test_everyone: bool = False


@dataclass(frozen=True)
class Programme:
    """The measures of every day, for a whole number of weeks."""

    days: tuple[Measures, ...]

    @classmethod
    def from_weeks(cls, weeks: Iterable[Measures]) -> "Programme":
        return cls(tuple(measures for measures in weeks for _ in range(7)))

    @property
    def weeks(self) -> int:
        return len(self.days) // 7

    def then_stopped(self, weeks: int) -> "Programme":
        """Return this programme followed by some weeks of no screening."""
        pause = Measures(isolation_days=self.days[-1].isolation_days)
        return Programme(self.days + (pause,) * (7 * weeks))


def columns_of(values: ArrayLike, wanted: range) -> list[np.ndarray]:
    """Return a parameter's value in each wanted week, as a view of length 1 or with a value per run."""
    table = np.asarray(values)
    columns = list(table.T) if table.ndim == 2 else [np.atleast_1d(table)]
    return [columns[min(index, len(columns) - 1)] for index in wanted]
