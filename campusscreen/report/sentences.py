"""The verdicts, the assumptions and the policies, as a health officer would say them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from campusscreen.analyses.assumptions.alternatives import dependence
from campusscreen.analyses.fits.course import campus_rates
from campusscreen.analyses.fits.result import FitResult
from campusscreen.analyses.quantiles import Estimate
from campusscreen.report.answer import best_further_series
from campusscreen.report.findings import Findings
from campusscreen.report.study_words import covariate_effects, dated_rules, earlier_terms, in_words_of_test
from campusscreen.study.actions import actions_in_words
from campusscreen.study.covariates import Adjustment
from campusscreen.study.policy import BUILT_IN, Policy
from campusscreen.wording import about, count_of, describe_days, describe_rounds, join, long_date, percent, significant
from inference.starts import CHAINS
from simulator.hybrid.reproduction_number import infectious_days

ENGINES_IN_WORDS = {
    "diffusion": "the diffusion engine, which suits a campus with many infections",
    "mixed": "the mixed engine, which has discrete counts on campus",
    "jump": "the jump engine, which has discrete counts everywhere",
}
HEADLINES = {
    "campus_infections": "Campus infections",
    "caught_on_campus": "Share caught on campus",
    "averted": "Campus infections averted",
    "community_averted": "Community infections averted",
    "peak_beds": "Peak isolation beds",
}


def key_assumptions(fit: FitResult) -> Iterator[str]:
    study, problem, screening = fit.study, fit.problem, fit.study.screening

    def value(name: str, spelt: Any = "{:.0%}".format) -> str:
        if name not in problem.prior.columns:
            return spelt(problem.fixed[name])
        found = Estimate.of(fit.values[:, problem.prior.columns[name].start])
        return f"{spelt(found.low)} to {spelt(found.high)}"

    def number(name: str) -> str:
        return value(name, lambda amount: significant(amount, 2))

    def days(name: str, stated: float) -> str:
        return f"{number(name)} days" if name in problem.prior.columns else describe_days(stated)

    if not study.has_data:
        yield from _at_the_start(fit)
    leak = (
        "infect nobody" if value("noncompliance") == "0%" else f"keep {value('noncompliance')} of their infectiousness"
    )
    if problem.programme.has_tests or any(policy.participation for policy in study.scenarios.values()):
        never = (
            value("never_tested_share")
            if "never_tested_share" in study.prior
            else f"{screening.never_tested_share:.0%}"
        )
        delay = f"{days('delay_days', screening.delay_days)} later" if screening.delay_days else "at once"
        tail = (
            f", and stays positive for {number('positive_tail_days')} days more" if screening.positive_tail_days else ""
        )
        yield "People would have behaved the same without screening."
        yield "Those who take tests are typical of the campus" + (
            f", apart from {never} who never do."
            if screening.never_tested_share
            else ", and everyone takes part sometimes."
        )
        yield (
            f"The test finds {value('sensitivity')} of infectious people{tail}. They isolate {delay}, and then {leak}."
        )
    if study.disease.symptomatic_share:
        symptoms = study.infection.preset.file.symptoms
        seeking = (
            "isolate without being asked"
            if problem.meaning.isolates_untested
            else f"{value('seeks_test_share')} of those seek a test"
        )
        meaning = f" Symptoms here are {symptoms}." if symptoms else ""
        yield f"Of those infected, {value('symptomatic_share')} fall ill, and {seeking}.{meaning}"
    if tracing := study.tracing:
        stay = days("quarantine_days", tracing.quarantine_days)
        yield f"Tracing finds {value('reach')} of a case's infected contacts, who quarantine for {stay}."
    if study.community and study.has_data:
        yield f"The community reports {value('detection')} of its infections."
    yield from (*dated_rules(study), *covariate_effects(fit), *earlier_terms(study))


def _at_the_start(fit: FitResult) -> Iterator[str]:
    study, structure, parameters = fit.study, fit.problem.structure, fit.problem.parameters(fit.values)
    r0 = Estimate.of(campus_rates(study, parameters, [0])[:, 0] * infectious_days(structure.course, parameters))
    people = " to ".join(dict.fromkeys(significant(end, 2) for end in (r0.low, r0.high)))
    yield f"A case infects {people} people, where nobody is immune or isolated."
    immune, cases = structure.immune_at_start(parameters).mean() / structure.campus, study.campus.index_cases
    first_cases = "" if cases is None or structure.index_cases else f", with {count_of(cases, 'case')}"
    yield f"{percent(immune).capitalize()} of the campus is immune at the start{first_cases}."
    if (onset := study.campus.index_onset) and (reported := study.settings.index_reported):
        yield (
            f"The index case fell ill on {long_date(onset)}, and is isolated on {long_date(reported)}. "
            "Scenarios with no date begin then."
        )
    if any(group.doses for group in structure.groups):
        yield "The vaccine is leaky: it lowers the risk of everyone who has it, and makes nobody immune."
    if study.community is None and not np.any(parameters["outside_rate"]):
        yield "No infection comes from outside."


def trust_in_brief(findings: Findings) -> Iterator[str]:
    fit = findings.fit
    if not fit.study.has_data:
        yield "Only as far as the assumptions below, since there were no counts to check them against."
        yield "Add counts as they arrive, and the same study gets sharper."
        return
    if not fit.trustworthy:
        yield "No. The full report says why, and what to try."
        return
    yield f"Yes, with care. {fit_verdict(findings)[0]}"
    if findings.assumptions is not None:
        yield f"The number of infections prevented rests {dependence(findings.assumptions)[0]} on the assumptions."
    if further := best_further_series(findings):
        yield further
    if findings.warnings:
        yield f"The full report has {count_of(len(findings.warnings), 'warning')} to read."


def fit_verdict(findings: Findings) -> list[str]:
    checks, fit = findings.checks, findings.fit
    if not checks:
        return ["The study has no data, so its figures follow from its assumptions alone."]
    sentences = [
        f"{checks['inside_90_band']} of the {checks['fitted_counts']} fitted counts lie inside the model's 90% bands."
    ]
    if "largest_r_hat" in checks:
        sentences.append(
            f"Across {CHAINS} independent runs of the sampler, R-hat is at most {checks['largest_r_hat']:.2f}, and "
            f"each headline figure rests on at least {about(checks['least_headline_ess'], 2)} effective draws."
        )
    return sentences if fit.trustworthy else ["The warnings say why.", *sentences]


def describe_policy(policy: Policy) -> str:
    if policy in BUILT_IN.values():
        return "No screening" if policy.participation == 0 else "The programme that ran"
    return join(list(_changes(policy)) or ["as it was"])


def _changed(change: float | tuple[float, ...] | Adjustment) -> str:
    if isinstance(change, Adjustment):
        return " ".join(f"{word} {number:g}" for word, number in change if word in change.model_fields_set)
    return "by week" if isinstance(change, tuple) else f"at {change:,g}"


def _changes(policy: Policy) -> Iterator[str]:
    actions = actions_in_words(policy)
    for name, value in policy.stated().items():
        words = name.replace("_", " ")
        if name == "test":
            yield in_words_of_test(value)
        elif name == "covariates":
            yield from (f"{covariate} {_changed(change)}" for covariate, change in value.items())
        elif name == "trigger":
            yield value.in_words
        elif name in actions:
            yield actions[name]
        elif isinstance(value, tuple | dict):
            yield f"{words} by {'week' if isinstance(value, tuple) else 'group'}"
        elif name == "rounds_per_week":
            yield f"tests {describe_rounds(value)}"
        elif name in ("start", "stop"):
            yield f"{'from' if name == 'start' else 'stopping on'} {long_date(value)}"
        elif name == "arrival_test":
            yield "everyone tested on arrival"
        elif name.endswith("_days"):
            yield f"{words.removesuffix(' days')} of {describe_days(value)}"
        else:
            yield (f"{words} {value:g}" if name in ("pool_size", "cost_per_assay") else f"{words} {value * 100:.4g}%")
