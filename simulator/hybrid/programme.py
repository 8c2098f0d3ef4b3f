"""What is in force on each day."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from simulator.hybrid.description import Dose
from simulator.hybrid.quantities import Amount

# The measures that a vaccination campaign takes, on its one day.
CAMPAIGN = ("immunised", "doses", "doses_given")
_BESIDE_TESTS = (
    *("noncompliance", "isolation_days", "contacts_kept", "classes_cancelled", "tracing", *CAMPAIGN),
    *("present", "covariates", "covariate_changes", "uncertain"),
)


class Prophylaxis(NamedTuple):
    """A dose that an `uptake` of traced contacts take.

    It ends an `effectiveness` of the infections that are at most `within_days` old and not yet infectious, and
    `immunises` a share of the susceptible.
    """

    uptake: Amount
    effectiveness: Amount
    within_days: Amount
    immunises: Amount


class Tracing(NamedTuple):
    """`None` leaves a quantity at the run's own parameter.

    `liable` has, for each group, the shares who are not exempt: of those whom no vaccine protects, and of everyone.
    If the vaccine is `leaky`, the first is their share of the infections. `uncertain` is as for `Measures`.
    """

    quarantine_days: float
    delay_days: float
    reach: float | None = None
    contacts_per_case: float | None = None
    liable: tuple[tuple[Amount, Amount], ...] = ()
    leaky: bool = False
    prophylaxis: Prophylaxis | None = None
    uncertain: tuple[str, ...] = ()

    def liable_share(self, group: int) -> Amount:
        return self.liable[group][1] if self.liable else 1


class Measures(NamedTuple):
    """What is in force on one day. `None` leaves a quantity at the run's own parameter.

    `participation` is the share of the whole campus that takes each round, and `sensitivity_kept` what
    pooling leaves of the test's sensitivity. Without `isolation_days` people isolate until they recover.
    `by_group` has each group's participation and rounds, if they differ. Tests that were `counted` are known to have
    been taken. Rounds `in_turn` are not known: each is filled before the next begins. `immunised` has, for each
    group, the share who get a dose today that works, and the share whom a vaccine protected at the start. `doses`
    has each group's of a leaky vaccine. `profile` multiplies each phase's chance of a positive, for a test other than
    the structure's own. In a break, no policy can add tests. `doses_given` by group and the share of
    `classes_cancelled` are only counted.

    `present` has each group's share on campus, if any are away, and participation is then a share of those.
    `covariates` are standardised, and a policy's `covariate_changes` are added to them. The times that are `uncertain`
    are each run's own parameter, plus whatever they are here above its typical value.

    Rounds count from the week in which their number last changed, and tracing catches up on its first day. For runs
    that come from another programme, `weeks_of_rounds` and `begins_tracing` say so in place of the earlier days.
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
    by_group: tuple[tuple[float, float], ...] = ()
    counted: bool = False
    in_turn: bool = False
    tracing: Tracing | None = None
    immunised: tuple[tuple[Amount, Amount], ...] = ()
    profile: tuple[float, ...] = ()
    is_break: bool = False
    doses: tuple[tuple[Dose, ...], ...] = ()
    doses_given: tuple[Amount, ...] = ()
    classes_cancelled: float = 0
    present: tuple[float, ...] = ()
    covariates: tuple[float, ...] = ()
    covariate_changes: tuple[float, ...] = ()
    uncertain: tuple[str, ...] = ()
    weeks_of_rounds: int | None = None
    begins_tracing: bool = False

    def present_in(self, group: int) -> float:
        return self.present[group] if self.present else 1

    def testing_of(self, group: int) -> tuple[float, float]:
        """Return a group's participation and rounds."""
        return self.by_group[group] if self.by_group else (self.participation, self.rounds)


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

    def first(self, weeks: int) -> "Programme":
        return Programme(self.days[: 7 * weeks])

    def then_stopped(self, weeks: int) -> "Programme":
        """Return this programme followed by some weeks of no screening."""
        kept = {name: getattr(self.days[-1], name) for name in ("isolation_days", "tracing", "present", "uncertain")}
        pause = tuple(Measures(**kept, covariates=day.covariates) for day in self.days[-7:])
        return Programme(self.days + pause * weeks)

    def without_tests(self, first_day: int = 0) -> "Programme":
        later = (Measures(**{name: getattr(day, name) for name in _BESIDE_TESTS}) for day in self.days[first_day:])
        return Programme((*self.days[:first_day], *later))

    @property
    def has_tests(self) -> bool:
        return any(day.participation or day.test_everyone for day in self.days)
