"""What every analysis starts from: the epidemic, fitted if need be, and the programme."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from campusscreen.companions.continuous.running import (
    breakdown_of,
    checked_run,
    epidemic_of,
    outcomes,
    screening_of,
)
from campusscreen.companions.continuous.settings import Settings
from campusscreen.companions.pattern import Context
from campusscreen.errors import InputError
from campusscreen.wording import join
from simulator.continuous.model import Course, Epidemic, Screening, run

if TYPE_CHECKING:
    from campusscreen.companions.continuous.fitting import Fitted

_WITH_INTERVALS = ("campus_infections", "averted", "peak_beds")


@dataclass(frozen=True)
class Situation:
    """`actual` is the study's own programme, where there is a study and `screening` differs from it."""

    settings: Settings
    source: str
    epidemic: Epidemic
    screening: Screening
    actual: Screening | None = None
    fitted: "Fitted | None" = None

    @classmethod
    def of(cls, settings: Settings, context: Context) -> "Situation":
        screening, study = screening_of(settings), context.study
        if study is None:
            if settings.to_fit:
                raise InputError(
                    f"{context.source}: there are no counts to fit {join(settings.to_fit)} to. "
                    "Give a study, or a number for each."
                )
            return cls(settings, context.source, epidemic_of(settings), screening)
        if settings.start != study.start:
            raise InputError(f"{context.source}, start: the study starts on {study.start}. Change it there.")
        # SciPy's optimisers take longer to load than a scenario takes to run.
        from campusscreen.companions.continuous.fitting import as_it_ran, fit_study

        ran = as_it_ran(settings, study)
        fitted = fit_study(ran, study, context.source) if settings.to_fit else None
        epidemic = fitted.estimate.epidemic if fitted else epidemic_of(settings)
        actual = screening_of(ran)
        same = all(np.array_equal(getattr(actual, name), getattr(screening, name)) for name in actual._fields)
        return cls(settings, context.source, epidemic, screening, None if same else actual, fitted)

    @property
    def report_day(self) -> int:
        return self.settings.day(self.settings.report_day)

    @cached_property
    def unscreened(self) -> Course:
        return self.run(self.screening.stopped())

    def run(self, screening: Screening) -> Course:
        return checked_run(self.epidemic, screening, self.source)

    def run_each(self, programmes: Mapping[str, Screening]) -> tuple[dict[str, Course], list[str]]:
        """Return the runs that make sense, and a warning about the others."""
        courses = {name: run(self.epidemic, screening) for name, screening in programmes.items()}
        problems = {name: why for name, course in courses.items() if (why := breakdown_of(self.epidemic, course))}
        sound = {name: course for name, course in courses.items() if name not in problems}
        return sound, left_empty(problems)

    def row(self, screening: Screening, course: Course | None) -> dict[str, float]:
        """Return a programme's outcomes, with 95% intervals after a fit, or NaN if it has no sound run."""
        row = outcomes(course or self.unscreened, self.unscreened, self.report_day)
        if self.fitted:

            def measure(epidemic: Epidemic) -> np.ndarray:
                totals = outcomes(run(epidemic, screening), run(epidemic, screening.stopped()), self.report_day)
                return np.array([totals[name] for name in _WITH_INTERVALS])

            margins = self.fitted.estimate.margins(measure) if course else np.zeros(len(_WITH_INTERVALS))
            leading: dict[str, float] = {}
            for name, margin in zip(_WITH_INTERVALS, margins, strict=True):
                low, high = interval(row[name], margin)
                leading |= {name: row[name], f"{name}_low": float(low), f"{name}_high": float(high)}
            row = leading | row
        return row if course else dict.fromkeys(row, math.nan)

    def warnings(self) -> list[str]:
        settings, remarks = self.settings, list(self.fitted.warnings()) if self.fitted else []
        if settings.preset == "matched":
            remarks.append(
                'The preset "matched" is a calibration: it starts screening a week after the real date, '
                "28 September, to match the paper's Table 3."
            )
        planned = settings.day(settings.screening_start) < settings.day(settings.screening_stop)
        if planned and not settings.in_force[: self.report_day].any():
            remarks.append("No day of screening lies between start and report_day, so it changes no total.")
        if self.fitted and settings.days > self.fitted.screening.days:
            remarks.append("The run goes past the study's last week, and assumes that transmission stays as it was.")
        return remarks


def interval(value: float | np.ndarray, margin: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a symmetric interval, cut off at zero unless the value itself is negative."""
    return np.maximum(value - margin, np.where(value < 0, -np.inf, 0)), np.add(value, margin)


def left_empty(problems: Mapping[str, str]) -> list[str]:
    """Return a warning about the rows that have no sound run, if there are any."""
    if not problems:
        return []
    name, why = next(iter(problems.items()))
    return [f'{len(problems)} row(s) are left empty. With "{name}", {why}']
