"""The answer, the verdicts and the assumptions, as a health officer would say them."""

import math
from collections.abc import Iterator
from typing import Any

from campusscreen.fits.course import SOURCES
from campusscreen.fits.fit import Fit
from campusscreen.fits.quantiles import Estimate, estimate_in
from campusscreen.report.findings import Findings
from campusscreen.study.policy import BUILT_IN, Policy
from campusscreen.study.priors import fixed_values
from campusscreen.wording import about, describe_days, describe_rounds, join, long_date

ENGINES_IN_WORDS = {
    "diffusion": "the diffusion engine, which suits a campus with many infections",
    "mixed": "the mixed engine, which follows whole people on campus",
    "jump": "the jump engine, which follows whole people everywhere",
}
MEANINGS = {
    "initial_community": "Share of the community infectious at the start",
    "initial_campus": "Share of the campus infectious at the start",
    "beta_community": "Transmission within the community, per day",
    "beta_campus": "Transmission on campus, per day",
    "beta_cross": "Transmission from the community to the campus, per day",
    "imports": "Infections brought back",
    "latent_days": "Days from infection to being infectious",
    "presymptomatic_days": "Days infectious before symptoms",
    "symptomatic_days": "Days infectious with symptoms",
    "asymptomatic_days": "Days infectious without symptoms",
    "community_infectious_days": "Days infectious in the community",
    "symptomatic_share": "Share who develop symptoms",
    "sensitivity": "Chance that an infectious person tests positive",
    "specificity": "Chance that anyone else tests negative",
    "noncompliance": "Infectiousness left in isolation",
    "detection": "Share of community infections reported",
    "immune_community": "Share of the community immune at the start",
    "immune_campus": "Share of the campus immune at the start",
    "dispersion_community": "Extra noise in community cases, as a share",
    "dispersion_positives": "Extra noise in campus positives, as a share",
}


def answer(findings: Findings) -> list[str]:
    """Return what happened, what screening prevented, and what other programmes would have."""
    study, table = findings.fit.study, findings.comparison.table
    actual, end = table.loc["actual"], long_date(study.end)
    infections = estimate_in(actual, "campus_infections")
    on_campus = Estimate.of(findings.course.sources["infections_from_campus"].sum(axis=1) / _all_sources(findings))
    paragraphs = [
        f"From {long_date(study.start)} to {end}, about {about(infections.median)} of the {study.campus.population:,} "
        f"people on campus were infected (95% interval: {about(infections.low)} to {about(infections.high)}). "
        + f"Between {on_campus.low:.0%} and {on_campus.high:.0%} of them caught it on campus."
        * bool(infections.median >= 1),
        _effect(actual, end, table.at["none", "campus_infections"])
        if actual["tests"]
        else "There was no screening in these weeks.",
    ]
    if actual["tests"] and study.model.follow_up_weeks:
        lasting = estimate_in(actual, "averted_with_follow_up")
        change = "Some were only postponed" if lasting.median < 0.9 * actual["averted"] else "The gain lasts"
        paragraphs.append(
            f"{change}: had screening then stopped and transmission stayed as it was, {lasting} would stand averted by "
            f"{long_date(actual['follow_up_date'].date())}."
        )
    paragraphs += [
        f"The scenario “{name}” would have prevented {estimate_in(row, 'averted')} by {end}, "
        f"with {about(row['tests'])} tests."
        for name, row in table.iterrows()
        if name not in BUILT_IN
    ]
    return [paragraph.strip() for paragraph in paragraphs]


def _all_sources(findings: Findings) -> Any:
    return sum(findings.course.sources[name].sum(axis=1) for name in SOURCES if name in findings.course.sources) + 1e-9


def _effect(actual: Any, end: str, unscreened: float) -> str:
    averted, each = estimate_in(actual, "averted"), actual["tests_per_infection_averted"]
    share = f", {averted.median / unscreened:.0%} of those that there would have been" if averted.median >= 1 else ""
    price = f", or about {about(each, 2)} for each infection prevented" if math.isfinite(each) else ""
    return (
        f"Screening prevented about {about(averted.median)} campus infections by {end} ({about(averted.low)} to "
        f"{about(averted.high)}){share}, and {estimate_in(actual, 'community_averted')} in the community. "
        f"It took {actual['tests']:,.0f} tests{price}."
    )


def key_assumptions(fit: Fit) -> list[str]:
    study, fitted = fit.study, fit.draws
    fixed = fixed_values(study)

    def share(name: str) -> str:
        if name not in fitted:
            return f"{fixed[name]:.0%}"
        found = Estimate.of(fitted[name].to_numpy())
        return f"{found.low:.0%} to {found.high:.0%}"

    leak = (
        "infect nobody"
        if fixed["noncompliance"] == 0 and "noncompliance" not in fitted
        else f"keep {share('noncompliance')} of their infectiousness"
    )
    never = study.screening.never_tested_share
    return [
        "People would have behaved the same without screening.",
        "Those who take tests are typical of the campus"
        + (f", apart from {never:.0%} who never do." if never else ", and everyone takes part sometimes."),
        f"The test finds {share('sensitivity')} of infectious people. "
        f"They isolate {describe_days(study.screening.delay_days)} later, and then {leak}.",
        f"Of those infected, {share('symptomatic_share')} fall ill, and isolate without being asked.",
        f"The community reports {share('detection')} of its infections.",
    ]


def fit_verdict(findings: Findings) -> list[str]:
    checks, fit = findings.checks, findings.fit
    sentences = [
        f"{checks['inside_90_band']} of the {checks['fitted_counts']} fitted counts lie inside the model's 90% bands."
    ]
    if "held_out_simulations" in checks:
        low, high = (f"{checks[name]:.0%}" for name in ("least_coverage_90", "most_coverage_90"))
        sentences.append(
            f"On {checks['held_out_simulations']:,} simulated terms kept out of training, its 90% intervals held the "
            f"truth {low if low == high else f'{low} to {high}'} of the time."
        )
    return sentences if fit.trustworthy else ["The warnings say why.", *sentences]


def describe_policy(policy: Policy) -> str:
    if policy in BUILT_IN.values():
        return "No screening" if policy.participation == 0 else "The programme that ran"
    return join(list(_changes(policy)) or ["as it was"])


def _changes(policy: Policy) -> Iterator[str]:
    for name, value in policy.stated().items():
        words = name.replace("_", " ")
        if isinstance(value, tuple):
            yield f"{words} by week"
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
