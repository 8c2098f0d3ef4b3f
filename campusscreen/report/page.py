"""Render the page. Later results, such as a plan, fill marked slots in it, and a new fit leaves them empty."""

import base64
import json
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

import campusscreen
from campusscreen import wording
from campusscreen.assumptions.alternatives import dependence
from campusscreen.fits.quantiles import Estimate, estimate_in
from campusscreen.report import sentences
from campusscreen.report.findings import Findings
from campusscreen.study.priors import fixed_values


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
        significant=wording.significant,
        long_date=wording.long_date,
        listed=wording.join,
        estimate=estimate_in,
        policy=sentences.describe_policy,
        embedded=lambda png: "data:image/png;base64," + base64.b64encode(png).decode(),
    )
    environment.globals.update(dependence=dependence, meanings=sentences.MEANINGS)
    environment.policies["json.dumps_function"] = lambda value, **_: json.dumps(value, separators=(",", ":"))
    return environment


def render_report(findings: Findings, pictures: Mapping[str, bytes], history: Sequence[Mapping[str, Any]]) -> str:
    fit, study, course = findings.fit, findings.fit.study, findings.course
    prior = fit.problem.prior
    before = prior.to_values(prior.sample(np.random.default_rng(0), 20_000))
    parameters = findings.parameters.assign(prior=[Estimate.of(column) for column in before.T])
    return render(
        "report",
        fit=fit,
        study=study,
        findings=findings,
        pictures=pictures,
        history=history,
        answer=sentences.answer(findings),
        key_assumptions=sentences.key_assumptions(fit),
        fit_verdict=sentences.fit_verdict(findings),
        engine=sentences.ENGINES_IN_WORDS[fit.engine],
        assumptions=findings.assumptions,
        refitted=False,
        parameters={name: parameters.iloc[columns] for name, columns in prior.columns.items()},
        fixed={name: value for name, value in fixed_values(study).items() if name not in prior.columns},
        basic={name: Estimate.of(numbers.mean(axis=1)) for name, numbers in course.basic.items()},
        weekly={
            name: list(map(Estimate.of, numbers.T)) for name, numbers in {**course.effective, **course.sources}.items()
        },
        version=campusscreen.__version__,
    )


def render(template: str, **values: Any) -> str:
    return _templates().get_template(f"{template}.html").render(**values)


def fill_slot(page: str, slot: str, content: str) -> str | None:
    """Return the page with new content in a slot, or None if it has no such slot. Escaped text cannot fake a mark."""
    before, opening, rest = page.partition(f"<!--{slot}-->")
    _, closing, after = rest.partition(f"<!--/{slot}-->")
    return before + opening + content + closing + after if closing else None
