"""Render the page. Later results, such as a plan, fill marked slots in it, and a new fit leaves them empty."""

import base64
import json
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from campusscreen import version, wording
from campusscreen.analyses.assumptions.alternatives import dependence
from campusscreen.analyses.quantiles import Estimate, estimate_in
from campusscreen.model.vaccines import coverage_of
from campusscreen.report import sentences
from campusscreen.report.answer import answer, best_further_series, late_reports, main_answer, scenarios_in_words
from campusscreen.report.count_figures import series_in_words
from campusscreen.report.findings import Findings
from campusscreen.report.forecast_words import track_record_in_words
from campusscreen.report.gallery import count_figure_names, nowcast_name
from campusscreen.report.plots import main_parameters
from campusscreen.report.scenario_tables import scenario_tables
from campusscreen.study.actions import stay_in_words
from simulator.hybrid.quantities import look_up, split_group

_SCENARIOS_IN_BRIEF = 3


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("campusscreen.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        about=wording.about,
        stay=stay_in_words,
        significant=wording.significant,
        long_date=wording.long_date,
        count_of=wording.count_of,
        percent=wording.percent,
        listed=wording.join,
        estimate=estimate_in,
        policy=sentences.describe_policy,
        embedded=lambda png: "data:image/png;base64," + base64.b64encode(png).decode(),
    )
    environment.globals.update(dependence=dependence, series_in_words=series_in_words, headlines=sentences.HEADLINES)
    environment.policies["json.dumps_function"] = lambda value, **_: json.dumps(value, separators=(",", ":"))
    return environment


def render_report(
    findings: Findings, pictures: Mapping[str, bytes], history: Sequence[Mapping[str, Any]], track_record: pd.DataFrame
) -> str:
    fit, study, course = findings.fit, findings.fit.study, findings.course
    prior = fit.problem.prior
    before = prior.to_values(prior.sample(np.random.default_rng(0), 20_000))
    parameters = findings.parameters.assign(prior=[Estimate.of(column) for column in before.T])

    def meaning_of(key: str) -> str:
        name, group = split_group(key)
        return study.priors.table[name].meaning + (f" ({group})" if group else "")

    return render(
        "report",
        fit=fit,
        study=study,
        meaning_of=meaning_of,
        corner=dict(zip(("shown", "left_out"), main_parameters(fit), strict=True)),
        findings=findings,
        pictures=pictures,
        history=history,
        track_record=track_record,
        track_record_in_words=track_record_in_words,
        answer=answer(findings),
        counts=dict(zip(count_figure_names(study), fit.problem.tracks, strict=True)),
        nowcasts={nowcast_name(study, one.track): one for one in fit.nowcasts},
        late_reports=list(late_reports(findings)),
        scenario_tables=scenario_tables,
        further_series=best_further_series(findings),
        by_week=[key for key in prior.columns if key != "imports" and fit.problem.specification.is_dated(key)],
        key_assumptions=sentences.key_assumptions(fit),
        fit_verdict=sentences.fit_verdict(findings),
        engine=sentences.ENGINES_IN_WORDS[fit.engine],
        assumptions=findings.assumptions,
        refitted=False,
        parameters={name: parameters.iloc[columns] for name, columns in prior.columns.items()},
        fixed={key: look_up(fit.problem.fixed, key) for key in study.priors.keys if key not in prior.columns},
        vaccinated={group: coverage_of(study, group) for group in study.groups},
        basic={name: Estimate.of(numbers.mean(axis=1)) for name, numbers in course.basic.items()},
        weekly={
            name: list(map(Estimate.of, numbers.T)) for name, numbers in {**course.effective, **course.sources}.items()
        },
        version=version.NUMBER,
    )


def render_brief(findings: Findings, pictures: Mapping[str, bytes]) -> str:
    fit = findings.fit
    return render(
        "brief",
        fit=fit,
        study=fit.study,
        answer=main_answer(findings),
        scenarios=list(scenarios_in_words(findings))[:_SCENARIOS_IN_BRIEF],
        png=pictures["infections" if fit.study.has_data else "outbreaks"],
        trust=sentences.trust_in_brief(findings),
        key_assumptions=sentences.key_assumptions(fit),
        version=version.NUMBER,
    )


def render(template: str, **values: Any) -> str:
    return _templates().get_template(f"{template}.html").render(**values)


def fill_slot(page: str, slot: str, content: str) -> str | None:
    """Return the page with new content in a slot, or None if it has no such slot. Escaped text cannot fake a mark."""
    before, opening, rest = page.partition(f"<!--{slot}-->")
    _, closing, after = rest.partition(f"<!--/{slot}-->")
    return before + opening + content + closing + after if closing else None
