"""The results of Xi and Chan (2021), as this code makes them."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from campusscreen.companions.dormitory import variations
from campusscreen.companions.dormitory.scenario import (
    Z_95,
    Scenario,
    reference_course,
    reference_share_infected,
    run_variations,
    tabulate,
)
from campusscreen.companions.dormitory.settings import Settings
from campusscreen.published import Comparison, Reproduction
from simulator.dormitory.model import TICKS_PER_DAY

_CALIBRATED = "calibration: four movement rules were chosen to match the paper"
_PUBLISHED_OUTBREAKS, _PUBLISHED_RUNS = 51, 100
# Table 4: the effect on the curve, the effect on the chance of an outbreak, and how hard it is to enforce.
_RATINGS = {
    "mask_share": ("very big", "very big", "easy"),
    "cleanings_per_day": ("big", "very small", "medium"),
    "visit_share": ("very big", "very big", "medium"),
    "elevator_limit": ("small", "big", "medium"),
    "room_size": ("medium", "very small", "very difficult"),
    "population_scale": ("very small", "small", "very difficult"),
}
# The paper puts no numbers to its ratings. These overlapping ranges of the spread across values are ours.
_RATED = {
    "very small": (0, 0.1),
    "small": (0, 0.2),
    "medium": (0.1, 0.4),
    "big": (0.2, 1),
    "very big": (0.25, 1),
}


def reproduce(slow: bool, seed: int) -> Reproduction:
    from campusscreen.companions.dormitory import figures

    many, each = Settings(runs=2000 if slow else 1000), Settings(runs=500 if slow else 150)
    baseline = Scenario.run(many, seed)
    best = Scenario.run(many.changed(**variations.OPTIMAL, runs=10_000 if slow else 2000), seed)
    swept = run_variations(each, variations.one_policy_at_a_time(each), seed)
    wanted = {name: one for name, one in variations.readings(each).items() if slow or name in ("matched", "literal")}
    readings = run_variations(each, wanted, seed)

    table = tabulate(swept, "policy", "value")
    for column, name in enumerate(("curve", "probability", "enforcement")):
        table[f"published_{name}"] = [_RATINGS.get(policy, ("",) * 3)[column] for policy, _ in swept]
    return Reproduction(
        comparisons=[
            *_against_the_reference(baseline),
            *_periods(seed),
            Comparison(
                "Figure 3: outbreaks at two US universities",
                None,
                math.nan,
                None,
                "not attempted: the paper gives neither the data nor the layouts",
            ),
            _outbreak_chance("Figure 4: chance of an outbreak", baseline, _CALIBRATED),
            _outbreak_chance("Figure 4: the same, rules read literally", readings["literal"], "no rule matched"),
            *_shape_and_routes(baseline),
            *_ratings(swept),
            *_optimal(best),
        ],
        figures={
            "figure-2": figures.course(baseline),
            "figure-4": figures.totals({"baseline": baseline}),
            "figure-5": figures.routes(baseline),
            "figure-6": figures.policy_panels(swept),
            "figure-7": figures.totals({"baseline": baseline, "optimal": best}),
        },
        tables={"table-4": table, "readings": tabulate(readings, "reading")},
    )


def _near(quantity: str, published: float, ours: float, tolerance: float, note: str) -> Comparison:
    agrees = bool(abs(ours - published) <= tolerance)
    return Comparison(quantity, float(published), float(ours), agrees, f"within {tolerance:.2g}; {note}")


def _above(quantity: str, ours: float, least: float, note: str) -> Comparison:
    return Comparison(quantity, None, float(ours), bool(ours > least), f"agrees above {least:g}; {note}")


def _against_the_reference(baseline: Scenario) -> Iterator[Comparison]:
    target, ours = reference_share_infected(baseline.settings), baseline.share_infected
    reference, mean = reference_course(baseline.settings)["infectious"], baseline.course
    note = "the paper's runs are said to follow its SEIR curve, solved here from its inputs"
    yield _near("Figure 2: share infected by day 56", target[-1], ours[-1], 0.03, f"{note}; {_CALIBRATED}")
    yield _near("Figure 2: share infected by day 28", target[27], ours[27], 0.05, note)
    yield _near("Figure 2: most infectious at once", reference.max(), mean["infectious"].max(), 66, note)
    yield _near("Figure 2: day of that peak", reference.idxmax(), mean["infectious"].idxmax(), 4, note)
    for stage in ("exposed", "infectious"):
        ripple = mean[stage] - mean[stage].rolling(TICKS_PER_DAY, center=True).mean()
        yield _above(
            f"Figure 2: daily sawtooth in the {stage}",
            ripple.autocorr(TICKS_PER_DAY),
            0.5,
            "published as present; ours is the correlation of the detrended curve with itself a day later",
        )


def _periods(seed: int) -> Iterator[Comparison]:
    """Time the stages in a campus where everyone starts infected."""
    everyone = Settings(initial_campus=1, runs=30)
    days = Scenario.run(everyone, seed).course.sum() / (TICKS_PER_DAY * everyone.students)
    note = "the paper's SEIR takes the likeliest lead, 2.3 days, as its mean, though the range is 0.8 to 3"
    yield _near("Mean days exposed", 2.7, days["exposed"], 0.1, note)
    yield _near("Mean days infectious", 2.3, days["infectious"], 0.1, note)


def _outbreak_chance(quantity: str, scenario: Scenario, note: str) -> Comparison:
    published, ours = _PUBLISHED_OUTBREAKS / _PUBLISHED_RUNS, scenario.probability
    variance = published * (1 - published) / _PUBLISHED_RUNS + ours * (1 - ours) / scenario.settings.run_count
    return _near(quantity, published, ours, Z_95 * math.sqrt(variance), f"95% sampling error of both; {note}")


def _shape_and_routes(baseline: Scenario) -> Iterator[Comparison]:
    runs, shares = baseline.runs, baseline.route_shares
    extreme = ~runs.is_outbreak | (runs.totals >= 0.8 * baseline.settings.students)
    yield _above("Figure 4: runs under 30 cases or over 80%", extreme.mean(), 0.9, "published as two far peaks")
    yield _above("Figure 5: roommates' share", shares["roommate"], 0.5, f"published as over half; {_CALIBRATED}")
    ranks = {"roommate": 1, "visitor": 2, "ground_floor": 3, "elevator": 4, "canteen": 5, "hallway": 5}
    for route in list(ranks)[1:]:
        in_place = all(
            (shares[route] > shares[other]) == (ranks[route] < rank)
            for other, rank in ranks.items()
            if rank != ranks[route]
        )
        published = "one of the two lowest" if ranks[route] == 5 else f"number {ranks[route]}"
        note = f"agrees if it ranks as published, {published}; {_CALIBRATED}"
        yield Comparison(f"Figure 5: share of {route.replace('_', ' ')}", None, shares[route], in_place, note)


def _ratings(swept: Mapping[tuple[str, float], Scenario]) -> Iterator[Comparison]:
    for policy, ratings in _RATINGS.items():
        scenarios = [one for (name, _), one in swept.items() if name == policy]
        effects = {
            "final share": [one.share_infected[-1] for one in scenarios],
            "chance of an outbreak": [one.probability for one in scenarios],
        }
        for (outcome, values), rating in zip(effects.items(), ratings, strict=False):
            spread, (least, most) = float(np.nanmax(values) - np.nanmin(values)), _RATED[rating]
            note = (
                f'published as "{rating}", which we read as a spread of {least:g} to {most:g}; '
                f"{scenarios[0].settings.run_count} runs a value"
            )
            note += f"; {_CALIBRATED}" if policy == "mask_share" else ""
            yield Comparison(
                f"Table 4: effect of {policy} on the {outcome}", None, spread, least <= spread <= most, note
            )


def _optimal(best: Scenario) -> Iterator[Comparison]:
    summary = best.summary()
    yield _near("Figure 7: optimal policy's outbreaks in 1,000 runs", 1, 1000 * best.probability, 4, _CALIBRATED)
    size = "Figure 7: cases in such an outbreak"
    if best.outbreaks:
        yield _near(size, 32, summary["outbreak_size"], 20, f"the paper saw one, and we {best.outbreaks}")
    else:
        yield Comparison(size, 32, math.nan, None, f"none in {best.settings.run_count:,} runs")
    yield _above(
        "Optimal policy: chance of no case left after day 14",
        1 - summary["chance_active_day_14"],
        0.5,
        "the paper says that term probably starts with none",
    )
