"""A study as the description that the simulator reads."""

import math
from collections.abc import Iterator
from dataclasses import replace

from campusscreen.diseases.index_case import with_index_course
from campusscreen.diseases.preset import middle
from campusscreen.errors import InputError
from campusscreen.model.index_cases import index_cases_of
from campusscreen.model.parameters import PARAMETERS, limit_of
from campusscreen.model.turnout import never_tested_shares, room_for_never_tested
from campusscreen.model.vaccines import coverage_of
from campusscreen.reading.settings import WEEKDAYS
from campusscreen.study.settings import PLACES
from campusscreen.study.stated import OF_THE_SCHEDULE, StatedStudy
from simulator.hybrid.description import (
    MOST_PHASES,
    OUTSIDE,
    TOWN,
    WHOLE_CAMPUS,
    Measure,
    Phase,
    Population,
    Route,
    Structure,
    Uncertain,
)
from simulator.hybrid.quantities import ONE, Factor, Quantity, complement, of_group, parameter

# The one population of a campus without groups.
_CAMPUS = "campus"


def describe(study: StatedStudy) -> Structure:
    screening, people = study.screening, town_population(study)
    preset, course = study.infection.preset, _course(study)
    simpler = preset.file.simplifications
    shares = screening.cohort_shares or (1,) * len(screening.cohort_days)
    never, exposure = screening.never_tested_share, "never_tested_exposure"
    uneven_activity = never and _is_on(study, exposure, screening.never_tested_exposure != 1)
    # Activities average 1 over the campus.
    tested = Quantity(1, (Factor(exposure, 1 - never, never, divides=True),)) if uneven_activity else ONE
    if uneven_activity and "never_tested_share" in study.prior:
        tested = 1 / (1 + parameter("never_tested_share") * parameter(exposure, -1))
    town = Population(
        name=TOWN, size=people, initial=parameter("initial_community"), immune=parameter("immune_community")
    )
    return Structure(
        groups=tuple(_group(study, *group) for group in zip(study.groups, never_tested_shares(study), strict=True)),
        course=course,
        town=town if study.community else None,
        town_course=study.infection.town_course if study.community else (),
        routes=tuple(_routes(study, people)),
        steps_per_day=study.model.steps_per_day,
        cohort_days=tuple((WEEKDAYS.index(day) - study.start.weekday()) % 7 for day in screening.cohort_days),
        cohort_shares=tuple(share / sum(shares) for share in shares),
        import_days=tuple((day - study.start).days for day in study.import_dates),
        index_cases=index_cases_of(study),
        sensitivity=parameter("sensitivity"),
        specificity=parameter("specificity"),
        noncompliance=parameter("noncompliance"),
        usual_stay_days=study.disease.asymptomatic_days,
        floor_rounding=screening.rounding == "floor",
        skips_the_absent=not simpler.tests_the_absent or screening.exempt_days > 0,
        exempt_days=screening.exempt_days,
        activity_of_tested=tested,
        activity_of_never_tested=tested * parameter(exposure) if uneven_activity else ONE,
        unevenness=parameter("unevenness") if _is_on(study, "unevenness", study.campus.unevenness > 0) else None,
        # A case's days vary independently here, so each must vary the more.
        burstiness=parameter("superspreading") * parameter("asymptomatic_days")
        if _is_on(study, "superspreading", study.disease.superspreading > 0)
        else None,
        reach=parameter("reach"),
        contacts_per_case=parameter("contacts_per_case"),
        measures=preset.measures,
        effects=tuple(parameter(of_group("effect", name)) for name in study.settings.covariates),
        uncertain=tuple(_uncertain(study)),
        splits_delays=not simpler.rounds_delays,
        normal_increments=False,
    )


def town_population(study: StatedStudy) -> int:
    """Return the people of the community who are not on campus."""
    town = study.community
    return 0 if town is None else town.population - (study.campus.population if town.includes_campus else 0)


def onsets_of(study: StatedStudy) -> tuple[Measure, ...]:
    """Return the flows behind counts by onset. Screening finds cases before any onset, so with it there are none."""
    series = {row.series for row in study.rows}
    return study.infection.onsets if "onsets" in series and "tests" not in series else ()


def _course(study: StatedStudy) -> tuple[Phase, ...]:
    (*course, recovered), preset = study.infection.course, study.infection.preset
    place = f"{study.source}, [disease] preset"
    index = study.infection.index_course
    if max(len(course) + 1 + len(index.phases if index else ()), len(study.infection.town_course)) > MOST_PHASES:
        raise InputError(f"{place}: its parts and choices make over {MOST_PHASES} phases. Shorten its lists.")
    if not any(phase.at_start for phase in course):
        raise InputError(f"{place}: everyone is isolated from the start, so nobody could bring it to the campus.")
    for measure in (one for one in preset.measures if one.phase not in {phase.part_of for phase in course}):
        raise InputError(f"{place}: the series {measure.name} counts {measure.phase}, which this study gives no days.")
    for onsets in onsets_of(study):
        first = next(place for place, phase in enumerate(course) if phase.part_of == onsets.phase)
        course[first] = replace(course[first], counts_entries=True)
    recovered = replace(recovered, needs_bed=not preset.file.simplifications.releases_the_recovered)
    if study.disease.waning_days is not None or "waning_days" in study.prior:
        recovered = replace(recovered, days=parameter("waning_days"), then="susceptible")
    return with_index_course((*course, recovered), index) if index else (*course, recovered)


def _uncertain(study: StatedStudy) -> Iterator[Uncertain]:
    """Yield the priors that shape the schedule. Each is cut off where hardly any of it is left."""
    for name in (name for name in OF_THE_SCHEDULE if name in study.prior):
        if PLACES[name][0] == "tracing" and study.tracing is None:
            continue
        prior, entry = study.prior[name], PARAMETERS[name]
        most = min(prior.utmost, room_for_never_tested(study)) if entry.unit == "share" else math.ceil(prior.utmost)
        yield Uncertain(name, middle(prior), max(min(most, limit_of(study, name, entry)), middle(prior)))


def _is_on(study: StatedStudy, name: str, by_its_value: bool) -> bool:
    return by_its_value or name in study.prior


def _group(study: StatedStudy, name: str, never_tested: float) -> Population:
    coverage, immune = coverage_of(study, name), "immune_campus"
    # Those who are infected at the start are on campus.
    present = 1 if study.campus.index_cases is not None else study.present_on(0)[list(study.groups).index(name)]
    return Population(
        name=name if study.campus.groups else _CAMPUS,
        size=study.groups[name],
        initial=parameter(of_group("initial_campus", name if study.campus.groups else None)) * present,
        immune=1 - complement(immune) * (1 - coverage.immune)
        if isinstance(coverage.immune, Quantity)
        else parameter(immune, coverage.immune, 1 - coverage.immune),
        doses=coverage.doses,
        never_tested_share=never_tested,
    )


def _routes(study: StatedStudy, town: int) -> Iterator[Route]:
    campus, several = study.campus.population, len(study.groups) > 1
    for name, size in study.groups.items():
        target, label = (name, name) if study.campus.groups else (_CAMPUS, None)
        rate = parameter(of_group("beta_campus", label))
        if several:
            yield Route(target, target, rate * parameter("within_group_share") / size, on_campus=True)
            rate *= complement("within_group_share")
        yield Route(target, WHOLE_CAMPUS, rate / campus, on_campus=True)
        exposure = parameter(of_group("outside_exposure", label)) if several else ONE
        if study.community:
            yield Route(target, TOWN, exposure * parameter("beta_cross") / town)
        else:
            yield Route(target, OUTSIDE, exposure * parameter("outside_rate"))
    if study.community:
        yield Route(TOWN, TOWN, parameter("beta_community") / town)
        yield Route(TOWN, WHOLE_CAMPUS, parameter("beta_cross") / town)
