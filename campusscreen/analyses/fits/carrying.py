"""Make one fit's posterior the prior of another study.

The shared quantities are taken to the scale on which their priors are standard normals, and there a density is fitted
to the draws (assumed-density filtering). What the counts said nothing of keeps its prior, whatever the shape.
"""

from contextlib import suppress

import numpy as np

from campusscreen.analyses.fits.result import FitResult
from campusscreen.errors import InputError
from campusscreen.model.sharing import carried_labels, check_terms, shared_labels, term_of
from campusscreen.model.study import Study
from campusscreen.study.carried import Carried
from campusscreen.study.settings import as_written, is_stated
from inference.joint import Joint
from inference.marginals import Family, Uniform
from inference.priors import Component

_OUT_OF_REACH = 7  # standard deviations


def with_prior_from(earlier: FitResult, study: Study) -> Study:
    """Return the study with a `[carried]` table, in the place of any that it had."""
    fit, study = earlier.so_far, study.replace(carried=None)
    before, own = fit.study, fit.problem.prior
    if not before.has_data:
        raise InputError("prior: that study has no data, so it has learnt nothing. Give a fit of counts.")
    labels, chain = shared_labels(before, own.components), before.settings.carried
    terms = (*(chain.terms if chain else ()), term_of(before, fit.problem.tracks, fit.trustworthy))
    check_terms(study, study.observations.tracks, before.infection.preset.name, terms)
    stated = {label: one for label, one in (chain.priors if chain else {}).items() if label not in labels.values()}
    stated |= {label: before.prior[key] for key, label in labels.items() if key in before.prior}
    scores = {label: _scores(fit, key, own.components[key]) for key, label in labels.items()}
    if chain:
        scores = _passed_on(chain, scores, list(carried_labels(before, labels).values()), len(fit.values)) | scores
    # A prior that the earlier terms stated comes along, where this study is silent and has a use for it.
    for key, label in shared_labels(study, study.priors.table).items():
        if label in stated and key not in study.prior and not is_stated(study.settings, key):
            with suppress(InputError):
                study = study.replace(prior={key: stated[label]})
    fitted = study.full_prior.components
    for key, label in shared_labels(study, fitted).items():
        if labels.get(key) == label and study.prior.get(key) == stated.get(label):
            # Its default may not be what it was. If it now rules some draws out, their old scores are the nearest.
            anew = _scores(fit, key, fitted[key])
            scores[label] = anew if np.abs(anew).max() < _OUT_OF_REACH else scores[label]
    if scores:
        joint = Joint.learn(scores)
        table = {
            "disease": before.infection.preset.name,
            "terms": as_written(terms),
            "quantities": list(scores),
            "priors": as_written(stated),
            "margins": joint.margins,
            "correlation": joint.correlation,
        }
        study = study.replace(carried=table)
    if study.full_prior.joint is None:
        raise InputError(
            f'prior: "{before.name}" has nothing to teach {study.source}. Whatever terms share of the disease, the '
            "test and behaviour is fixed in one of the two, or has another prior. Let both fit some of it."
        )
    return study


def _scores(fit: FitResult, key: str, prior: Component) -> np.ndarray:
    prior = Family.like(prior) if isinstance(prior, Uniform) else prior
    return prior.to_points(fit.values[:, fit.problem.prior.columns[key].start])


def _passed_on(chain: Carried, scores: dict[str, np.ndarray], used: list[str], draws: int) -> dict[str, np.ndarray]:
    """Return draws of what was carried and not fitted, such as another test's figures, given those that were."""
    rest = [label for label in chain.quantities if label not in scores]
    normals = np.random.default_rng(0).standard_normal((draws, len(used) + len(rest)))
    if used:
        normals[:, : len(used)] = chain.joint.of(used).to_independent(np.column_stack([scores[one] for one in used]))
    return dict(zip(rest, chain.joint.of([*used, *rest]).from_independent(normals).T[len(used) :], strict=True))
