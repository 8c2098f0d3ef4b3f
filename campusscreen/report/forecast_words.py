"""A forecast, and the record of earlier ones, in sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from campusscreen.analyses.forecasts.result import Forecast
from campusscreen.analyses.quantiles import Estimate
from campusscreen.study.actions import stay_in_words
from campusscreen.study.sections import ALL
from campusscreen.wording import about, count_of, long_date, percent

Rows = dict[tuple[str, str], dict[Any, Any]]
_SLIGHT = 0.01


def forecast_in_words(forecast: Forecast) -> list[str]:
    study, rows = forecast.fit.study, _for_the_campus(forecast)
    outlook = (
        f"In the {count_of(forecast.weeks, 'week')} to {long_date(forecast.last_day)}, expect "
        f"{_likely(rows['campus_infections', 'total'])} infections on campus, and a peak of "
        f"{_likely(rows['beds', 'peak'])} in isolation, {stay_in_words(study)}."
    )
    if ("quarantine_beds", "peak") in rows:
        outlook += f" Quarantine holds {_likely(rows['quarantine_beds', 'peak'])} at its peak."
    outlook += " These are 90% intervals."
    if forecast.max_beds is not None:
        chance = percent((forecast.paths["beds", ALL] > forecast.max_beds).any(axis=1).mean())
        outlook += f" The chance of needing more than {about(forecast.max_beds)} beds at some time is {chance}."
    return [outlook, " ".join(_course(forecast, rows)), " ".join(_basis(forecast))]


def track_record_in_words(record: pd.DataFrame) -> str:
    scored, inside = record.dropna(subset="persistence_score"), record["inside_90"].sum()
    words = (
        f"Of {count_of(len(record), 'count')} that earlier forecasts covered, {inside} fell inside the 90% interval."
    )
    if not scored["persistence_score"].sum():
        return words
    ratio = scored["score"].sum() / scored["persistence_score"].sum()
    return f'{words} Their error is {ratio:.2f} times that of saying "the same as last week"; below 1 is better.'


def _for_the_campus(forecast: Forecast) -> Rows:
    rows = forecast.summary.to_dict("records")
    return {(row["series"], row["quantity"]): row for row in rows if row["group"] == ALL}


def _likely(row: Mapping[Any, Any]) -> str:
    return str(Estimate(row["q50"], row["q05"], row["q95"]))


def _course(forecast: Forecast, rows: Rows) -> Iterator[str]:
    study, end = forecast.fit.study, long_date(forecast.last_day)
    series, words = "campus_infections", "infections"
    if rows["falling_ill", "total_since_start"]["q975"]:
        series, words = "falling_ill", "people falling ill"
        own = (one.name for one in study.structure.measures if one.is_flow)
        others = "".join(f", with {_likely(rows[name, 'total'])} {name.replace('_', ' ')}" for name in own)
        yield f"Reported or not, {_likely(rows[series, 'total'])} people fall ill{others}."
    passed, rising = (rows[series, name]["chance"] for name in ("peak_has_passed", "still_rising"))
    if study.has_data:
        yield f"The chance that the peak of {words} has passed is {percent(passed)}."
    peak, worst = rows[series, "peak"], "The worst"
    if (chance := rows["campus_infections", "outbreak"]["chance"]) < 0.95:
        yield f"The chance of an outbreak by {end} is {percent(chance)}."
        peak, worst = rows[series, "peak_if_outbreak"], "If one happens, the worst"
    if passed < 0.5 and peak["q50"] > 0 and (week := rows[series, "peak_week"])["q50"] > 0:
        first, likely, last = (long_date(forecast.week_start(week[level])) for level in ("q05", "q50", "q95"))
        yield (
            f"{worst} coming week has {_likely(peak)} {words}. It is most likely about that of "
            f"{likely}, and between those of {first} and {last}."
        )
    if rising >= 0.1 and passed < 0.5:
        yield f"The peak may be later still: the chance that the last week is the worst so far is {percent(rising)}."
    over, already = (
        rows.get(("campus_infections", name), {}).get("chance", 0)
        for name in ("outbreak_over", "outbreak_over_already")
    )
    if over < _SLIGHT:
        yield f"It is very unlikely to be over by {end}."
    else:
        yield f"The chance that it is over by {end}, with nobody on campus infected, is {percent(over)}."
    if already >= _SLIGHT:
        yield f"The chance that it is over already is {percent(already)}."
    if study.has_data:
        total = _likely(rows["campus_infections", "total_since_start"])
        yield f"By {end}, {total} will have been infected since {long_date(study.start)}."


def _basis(forecast: Forecast) -> Iterator[str]:
    fit = forecast.fit
    if forecast.is_ensemble:
        yield (
            "The forecast is an ensemble of the model and a regression on 45 terms of COVID-19 at campuses in the "
            "United States, where outbreaks were mostly turned round within weeks. That may not hold in another "
            "country or year."
        )
    elif fit.study.model.transmission == "varying" and fit.study.model.movement != "walk":
        yield "Transmission moves from week to week, and mostly comes back to the level that it has had."
    elif fit.study.model.transmission == "varying":
        yield "Transmission wanders on from the latest week's, with nothing to turn it round."
    else:
        yield "Transmission stays as it is."
    yield "The forecast knows of no break, return or new rule unless the calendar states it."
