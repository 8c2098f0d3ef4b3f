"""Each kind of series, and the distribution of its reports in a run."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from campusscreen.counts import FORMATS, WITHOUT_ONSET, SeriesFormat
from campusscreen.diseases.preset import Preset
from campusscreen.errors import InputError
from campusscreen.model.distributions import (
    BetaBinomial,
    CensoredGamma,
    Distribution,
    HeavyTailed,
    NegativeBinomial,
    scaled,
)
from campusscreen.model.rows_of_runs import Rows, View
from campusscreen.reading.names import fold
from simulator.hybrid.description import Measure
from simulator.hybrid.outputs import STOCKS

_ANTIBODY_SENSITIVITY, _ANTIBODY_FALSE_POSITIVES = 0.9, 0.005
_WASTEWATER_PREVALENCE = 0.01
# Wastewater below this share of its mean cannot be told from none.
_TRACE = 0.05
_NONE = np.zeros((1, 1))


@dataclass(frozen=True)
class Series:
    """`report` takes what runs did, and the extra variation that the parameter named by `noise` gives each row."""

    name: str
    words: str
    report: Callable[[View, np.ndarray], Distribution]
    format: SeriesFormat
    noise_name: str = ""

    @property
    def noise(self) -> str:
        return self.noise_name or f"dispersion_{self.name}"

    def in_words(self, group: str) -> str:
        if group != "all" and self.format.on_campus:
            return f"{self.words} ({group})"
        return f"campus {self.words}" if self.name in ("positives", "cases") else self.words

    def distribution(self, view: View) -> Distribution:
        # Shorter rows of a flow are noisier, so that a week of them adds up to a weekly row.
        days = view.rows.days
        shortness = np.sqrt(np.maximum(7 / days[:, None], 1)) if self.format.is_flow and (days < 7).any() else 1
        found = self.report(view, view.parameter(self.noise) * shortness)
        if (share := view.share_counted()) is not None:
            found = scaled(found, share)
        if view.rows.wild_share and isinstance(found, NegativeBinomial | CensoredGamma):
            return HeavyTailed(found, view.rows.wild_share)
        return found

    def is_summed(self, rows: Rows) -> bool:
        """Return whether these rows would have to be added up, or split, to stand beside weekly ones."""
        return self.format.is_flow and bool((rows.days != 7).any())

    def offset(self, rows: Rows) -> float:
        """Return the size below which differences are not judged by their ratio."""
        return 2 if self.format.whole else 0.3 * rows.unit


def _found_at_clinic(view: View) -> np.ndarray:
    ill = view.reported("expected_falling_ill")
    return (
        ill * view.parameter("seeks_test_share") * view.parameter("sensitivity")
        if view.meaning.isolates_untested
        else ill
    )


def _known_cases(view: View) -> np.ndarray:
    return view.reported("expected_screened_positives") + _found_at_clinic(view)


def _positives(view: View, variation: np.ndarray) -> Distribution:
    true, false = view.screened("expected_screened_positives"), view.screened("expected_false_positives")
    if view.meaning.includes_symptomatic:
        return BetaBinomial(true + _found_at_clinic(view), variation, view.findable(), false)
    is_own = view.meaning.is_binomial and view.rows.test_shares is None
    return BetaBinomial(
        true, variation, view.total("screening_trials").astype(float) if is_own else view.findable(), false
    )


def _clinic_positives(view: View, variation: np.ndarray) -> Distribution:
    return BetaBinomial(_found_at_clinic(view), variation, view.findable(), _NONE)


def _cases(view: View, variation: np.ndarray) -> Distribution:
    onsets = view.rows.onsets
    cases = np.sum([_measured(view, one, view.reported) for one in onsets], axis=0) if onsets else _known_cases(view)
    return BetaBinomial(cases, variation, view.findable(), view.reported("expected_false_positives"))


def _onsets(view: View, variation: np.ndarray) -> Distribution:
    found = _cases(view, variation)
    return scaled(found, view.parameter("onset_known_share")) if view.rows.lacks_onsets else found


def _cases_without_onset(view: View, variation: np.ndarray) -> Distribution:
    return scaled(_cases(view, variation), 1 - view.parameter("onset_known_share"))


def _community_cases(view: View, variation: np.ndarray) -> Distribution:
    reported = view.total("onsets") * view.parameter("detection")
    if view.meaning.includes_campus:
        campus = view.on_campus()
        reported = reported + _known_cases(campus) + campus.reported("expected_false_positives")
    return NegativeBinomial(reported, variation)


def _clinic_tests(view: View, variation: np.ndarray) -> Distribution:
    infected = _found_at_clinic(view) / np.maximum(view.parameter("sensitivity"), 0.01)
    others = view.own("other_illness_rate") * view.rows.people_present * view.rows.days[:, None]
    return NegativeBinomial(infected + others, variation)


def _isolated(view: View, variation: np.ndarray) -> Distribution:
    share = view.parameter("isolated_coverage") if view.meaning.partial_isolation else 1
    false = view.present("false_beds")
    true = (view.present("beds") - false).clip(0)
    # A run that was resumed has people in its beds from before.
    infected = np.maximum(view.ever_infected()[view.last_weeks], true)
    return BetaBinomial(true * share, variation, infected, false * share)


def _quarantined(view: View, variation: np.ndarray) -> Distribution:
    return NegativeBinomial(view.present("quarantined"), variation)


def _wastewater(view: View, variation: np.ndarray) -> Distribution:
    rows, prevalence = view.rows, view.present("infectious_present") / view.rows.people_present
    level = rows.unit * view.own("wastewater_scale") * prevalence / _WASTEWATER_PREVALENCE
    trace, limits = _TRACE * rows.unit, _NONE if rows.limits is None else rows.limits[:, None]
    return CensoredGamma(level, variation, np.maximum(limits, trace), trace)


def _antibody_positives(view: View, variation: np.ndarray) -> Distribution:
    rows = view.rows
    assert rows.out_of is not None
    past = (view.present("recovered") / rows.people - view.value(rows.protected_share)).clip(0, 1)
    chance = past * _ANTIBODY_SENSITIVITY + (1 - past) * _ANTIBODY_FALSE_POSITIVES
    return BetaBinomial(rows.out_of[:, None] * chance, variation, np.ceil(rows.out_of[:, None]), _NONE)


@dataclass(frozen=True)
class _Measured:
    measure: Measure

    def __call__(self, view: View, variation: np.ndarray) -> Distribution:
        people = view.total if self.measure.is_flow else view.present
        return NegativeBinomial(_measured(view, self.measure, people), variation)


def _measured(view: View, measure: Measure, people: Callable[[str], np.ndarray]) -> np.ndarray:
    return people(measure.series) * view.value(measure.share)


_SHARED_NOISE = {"community_cases": "dispersion_community"} | dict.fromkeys(
    ("onsets", WITHOUT_ONSET), "dispersion_cases"
)
SERIES = {
    name: Series(name, words, report, FORMATS[name], _SHARED_NOISE.get(name, ""))
    for name, words, report in (
        ("positives", "positives", _positives),
        ("community_cases", "community cases", _community_cases),
        ("clinic_positives", "clinic positives", _clinic_positives),
        ("clinic_tests", "clinic tests", _clinic_tests),
        ("cases", "cases", _cases),
        ("onsets", "cases by onset", _onsets),
        (WITHOUT_ONSET, "cases with no date of onset", _cases_without_onset),
        ("isolated", "people in isolation", _isolated),
        ("quarantined", "people in quarantine", _quarantined),
        ("wastewater", "wastewater", _wastewater),
        ("antibody_positives", "antibody positives", _antibody_positives),
    )
}
# Those that count people as they are found to be cases. The last two are together the `cases` of a line list.
CASE_SERIES = ("positives", "clinic_positives", "cases", "onsets", WITHOUT_ONSET)
# Results have these beside the series.
_TAKEN = re.compile(
    "|".join(
        [
            *STOCKS,
            "run|week|day|group|state|row|total|uncounted|falling_ill|quarantine_beds|(campus|community|daily)_.*|.*_by_group",
        ]
    )
)


def series_of(preset: Preset, source: str = "") -> dict[str, Series]:
    """Return the usual series, and then the disease's own. A study's first call refuses their names, if need be."""
    found = dict(SERIES)
    for one in preset.measures:
        if fold(one.name) in map(fold, (*found, *FORMATS)) or _TAKEN.fullmatch(one.name):
            raise InputError(
                f"{source}, [disease] preset: its series {one.name} has a meaning already. Choose another."
            )
        found[one.name] = Series(
            one.name, one.name.replace("_", " "), _Measured(one), SeriesFormat(present=not one.is_flow)
        )
    return found


def formats_of(preset: Preset, source: str = "") -> dict[str, SeriesFormat]:
    return FORMATS | {name: series.format for name, series in series_of(preset, source).items()}
