"""The one table of parameters. A fit's columns come in its order."""

from typing import Literal, NamedTuple

from campusscreen import limits
from campusscreen.diseases.checking import OF_THE_MODEL, most_of
from campusscreen.errors import InputError
from campusscreen.model.delays import USUAL_SHAPE, delay_parameter, shape_parameter
from campusscreen.study.disease import OF_THE_PHASES
from campusscreen.study.stated import StatedStudy

Unit = Literal["share", "rate", "days", "people", "factor", "noise", "effect"]
_LARGEST_DISPERSION = 5


class Parameter(NamedTuple):
    """A parameter with a `setting` of its own name takes its default from there, and is fixed if that is stated.

    `usual` is the median of its prior, and the spread on the log or logit scale. Disease files give further priors.
    """

    meaning: str
    unit: Unit
    setting: bool = False
    usual: tuple[float, float] | None = None
    by_week: bool = False
    by_group: bool = False
    most: float = 0


def _noise(series: str, median: float = 0.1) -> Parameter:
    return Parameter(f"Extra variation in {series}, as a share", "noise", usual=(median, 0.6))


PARAMETERS = {
    "initial_community": Parameter("Share of the community infectious at the start", "share", usual=(0.002, 1.3)),
    "initial_campus": Parameter("Share infectious on campus at the start", "share", usual=(0.002, 1.3), by_group=True),
    "beta_community": Parameter("Transmission within the community, per day", "rate", usual=(0.17, 0.5), by_week=True),
    "beta_campus": Parameter("Transmission on campus, per day", "rate", usual=(0.17, 0.5), by_week=True, by_group=True),
    "r0": Parameter(
        "People infected by a case on campus, before any immunity or control", "rate", True, by_week=True, by_group=True
    ),
    "beta_cross": Parameter("Transmission from the community to the campus, per day", "rate", usual=(0.02, 0.7)),
    "outside_rate": Parameter("Chance of infection off campus, per day", "share", True, by_week=True),
    "imports": Parameter("Infections brought back", "people", usual=(0.003, 1.3)),
    "latent_days": Parameter("Days from infection to being infectious", "days", True),
    "presymptomatic_days": Parameter("Days infectious before symptoms", "days", True),
    "symptomatic_days": Parameter("Days infectious with symptoms", "days", True),
    "asymptomatic_days": Parameter("Days infectious without symptoms", "days", True),
    "community_infectious_days": Parameter("Days infectious in the community", "days", True),
    "symptomatic_share": Parameter("Share who develop symptoms", "share", True),
    "sensitivity": Parameter("Chance that an infectious person tests positive", "share", True),
    "specificity": Parameter("Chance that anyone else tests negative", "share", True),
    "noncompliance": Parameter("Infectiousness left in isolation", "share", True),
    "detection": Parameter("Share of community infections reported", "share", True),
    "immune_community": Parameter("Share of the community immune from earlier infection", "share", True),
    "immune_campus": Parameter("Share of the campus immune from earlier infection", "share", True),
    "dispersion_community": _noise("community cases"),
    "dispersion_positives": _noise("campus positives"),
    "within_group_share": Parameter("Share of contacts kept within one's group", "share", True, (0.5, 0.9)),
    "outside_exposure": Parameter("Exposure off campus, relative to the usual", "factor", usual=(1, 1), by_group=True),
    "seeks_test_share": Parameter("Share of those with symptoms who seek a test", "share", True),
    "positive_tail_days": Parameter("Days of positive tests after infectiousness ends", "days", True),
    "early_share": Parameter("Share of transmission in the first half of infectiousness", "share", True),
    "asymptomatic_infectiousness": Parameter(
        "Infectiousness of those who never have symptoms, relative to the rest", "factor", True
    ),
    "waning_days": Parameter("Days for which immunity lasts", "days", True),
    "unevenness": Parameter("How far the most exposed are infected first", "factor", True),
    "never_tested_exposure": Parameter("Contacts of those who are never tested, relative to the rest", "factor", True),
    "superspreading": Parameter("Squared variation in infectiousness between cases", "factor", True),
    "reach": Parameter("Share of a case's infected contacts that tracing finds", "share", True, (0.3, 0.8)),
    "contacts_per_case": Parameter("People quarantined for each case", "factor", True, (3, 0.65)),
    "other_illness_rate": Parameter(
        "Clinic tests for other illnesses, per person and day", "share", usual=(2e-4, 1.8), by_group=True
    ),
    "isolated_coverage": Parameter("Share of those in isolation whom the series counts", "share", usual=(0.9, 1.5)),
    "wastewater_scale": Parameter(
        "Wastewater at 1% prevalence, relative to its mean", "factor", usual=(1, 1.5), by_group=True
    ),
    "onset_known_share": Parameter("Share of the cases that have a date of onset", "share", usual=(0.8, 1.5)),
    "dispersion_clinic_positives": _noise("clinic positives", 0.15),
    "dispersion_clinic_tests": _noise("clinic tests", 0.3),
    "dispersion_cases": _noise("cases", 0.15),
    "dispersion_isolated": _noise("people in isolation"),
    "dispersion_quarantined": _noise("people in quarantine", 0.15),
    "dispersion_wastewater": _noise("wastewater", 0.6),
    "dispersion_antibody_positives": _noise("antibody positives"),
    "effect": Parameter(
        "Change in the logarithm of transmission, for a standard deviation", "effect", usual=(0, 0.2), by_group=True
    ),
}
# These are plain settings, unless the study gives them a prior.
ONLY_WITH_A_PRIOR = {
    "delay_days": Parameter("Days from a test to isolation", "days", most=limits.MAX_DELAY_DAYS),
    "isolation_days": Parameter("Days in isolation", "days", most=limits.MAX_ISOLATION_DAYS),
    "exempt_days": Parameter("Days for which a known case is not screened", "days"),
    "never_tested_share": Parameter("Share who never take part", "share", most=0.95),
    "quarantine_days": Parameter("Days in quarantine", "days", most=limits.MAX_ISOLATION_DAYS),
    "tracing_delay_days": Parameter("Days until contacts are reached", "days", most=limits.MAX_DELAY_DAYS),
    "vaccinated_share": Parameter("Share with a dose or more", "share"),
    "effectiveness": Parameter("Effectiveness of one dose", "share"),
    "two_dose_effectiveness": Parameter("Effectiveness of two doses", "share"),
    "prophylaxis_effectiveness": Parameter("Share of recent infections that prophylaxis ends", "share"),
    "prophylaxis_uptake": Parameter("Share of traced contacts who take prophylaxis", "share"),
    "prophylaxis_within_days": Parameter("Days from exposure within which prophylaxis works", "days"),
    "prophylaxis_immunises": Parameter("Share of the uninfected whom prophylaxis makes immune", "share"),
    "weekly_change": Parameter("Standard deviation of a weekly step", "factor", most=limits.MAX_WEEKLY_CHANGE),
}
PARAMETERS |= ONLY_WITH_A_PRIOR
PAPERS_PARAMETERS = tuple(
    name
    for name in list(PARAMETERS)[: list(PARAMETERS).index("within_group_share")]
    if name not in ("r0", "outside_rate")
)
# Those that only the bundled diseases have.
_MEANINGS = {
    "admitted_share": "Share of the ill who are admitted to hospital",
    "positivity_before": "Chance of a positive just before infectiousness, relative to the sensitivity",
    "positivity_slope": "How far the chance of a positive falls during infectiousness",
}


def limit_of(study: StatedStudy, name: str, entry: Parameter) -> float:
    """Return the most that a parameter can be in any model of this campus."""
    by_unit = {
        "people": study.campus.population,
        "noise": _LARGEST_DISPERSION,
        "rate": limits.MAX_RATE,
        "effect": limits.MAX_EFFECT,
    }
    return entry.most or by_unit.get(entry.unit) or most_of(name, entry.unit)


def parameters_of(study: StatedStudy) -> dict[str, Parameter]:
    """Return the table, followed by what the study's disease file adds."""
    preset = study.infection.preset
    own = {
        name: Parameter(_MEANINGS.get(name, name.replace("_", " ").capitalize()), unit)
        for name, unit in preset.units.items()
        if name not in (*OF_THE_MODEL, *OF_THE_PHASES)
    }
    for name in own.keys() & PARAMETERS.keys():
        raise InputError(f"{study.source}, [disease] preset: its parameter {name} has a meaning already. Rename it.")
    for series in dict.fromkeys(["onsets", *study.reporting_delays]):
        words = series.replace("_", " ")
        own[delay_parameter(series)] = Parameter(f"Mean days until {words} are reported", "days")
        own[shape_parameter(series)] = Parameter(f"Weibull shape of the delay of {words}", "factor", usual=USUAL_SHAPE)
    return (
        PARAMETERS
        | own
        | {f"dispersion_{one.name}": _noise(one.name.replace("_", " "), 0.15) for one in preset.measures}
    )
