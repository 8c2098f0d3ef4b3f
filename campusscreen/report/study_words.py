"""A study's dated rules, covariates and earlier terms, in sentences."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from campusscreen.analyses.fits.result import FitResult
from campusscreen.analyses.quantiles import Estimate
from campusscreen.model.covariates import standardised
from campusscreen.model.study import Study
from campusscreen.study.calendar import CalendarEntry
from campusscreen.wording import count_of, describe_days, join, long_date, percent, significant
from simulator.hybrid.quantities import of_group

_MOST_ENTRIES, _MOST_TERMS = 4, 3


def in_words_of_test(test: object) -> str:
    return {"pcr": "PCR tests", "rapid": "rapid tests"}.get(str(test), "another test")


def dated_rules(study: Study) -> Iterator[str]:
    entries = [(one, rules) for one in study.settings.calendar if (rules := join(_rules_of(one)))]
    for entry, rules in entries[:_MOST_ENTRIES]:
        until = f" to {long_date(entry.stop - timedelta(1))}" if entry.stop else ""
        yield f"From {long_date(entry.start)}{until}: {rules}."
    if len(entries) > _MOST_ENTRIES:
        yield f"The calendar has {count_of(len(entries) - _MOST_ENTRIES, 'more change')} of this kind."


def _rules_of(entry: CalendarEntry) -> Iterator[str]:
    if entry.present is not None:
        people = entry.present if isinstance(entry.present, dict) else {"people": entry.present}
        yield f"{join(f'{count:,} {name}' for name, count in people.items())} on campus"
    if (stay := entry.isolation_days) is not None:
        yield f"isolation {'while infectious' if isinstance(stay, str) else f'for {describe_days(stay)}'}"
    if entry.delay_days is not None:
        yield f"results in {describe_days(entry.delay_days)}"
    if entry.test:
        yield in_words_of_test(entry.test)
    for name in (name for name in ("sensitivity", "specificity") if getattr(entry, name) is not None):
        yield f"a {name} of {percent(getattr(entry, name))}"


def covariate_effects(fit: FitResult) -> Iterator[str]:
    for name, own in standardised(fit.study).items():
        factor = Estimate.of(np.exp(fit.values[:, fit.problem.prior.columns[of_group("effect", name)].start]))
        yield (
            f"When {name} is higher by {significant(own.sd, 2)}, spread on campus is {factor.low:.2f} to "
            f"{factor.high:.2f} times as fast. A scenario that changes it takes that link to be a cause."
        )


def earlier_terms(study: Study) -> Iterator[str]:
    if study.settings.carried and study.full_prior.joint:
        terms = study.settings.carried.terms
        names = [f"{term.name} ({term.start:%B %Y})" for term in terms[:_MOST_TERMS]]
        names += [count_of(len(terms) - _MOST_TERMS, "more term")] * (len(terms) > _MOST_TERMS)
        yield f"The disease, the test and behaviour are as in {join(names)}, whose counts also inform this fit."
        if "beta_cross" in study.full_prior.joint.keys:
            yield f"Contact with the community, and its reporting, are as in the earlier terms at {study.campus.place}."
