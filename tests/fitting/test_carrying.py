"""One term's posterior as the prior of the next."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

import campusscreen as cs
from campusscreen.analyses.fits.carrying import with_prior_from
from campusscreen.analyses.fits.result import FitResult
from campusscreen.analyses.fits.verdict import judge_fit
from campusscreen.files.folder import Folder
from campusscreen.model.problem import make_problem
from campusscreen.storage.saved_fit import fit_files

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")


def prior_draws(study, count=20_000):
    prior = study.full_prior
    return pd.DataFrame(prior.to_values(prior.sample(np.random.default_rng(1), count)), columns=study.columns)


@pytest.fixture(scope="module")
def posed(default_fit):
    """Make a fit of a study whose posterior is its prior, among the draws that meet a condition."""

    def pose(study, condition="index >= 0"):
        return FitResult(
            study,
            make_problem(study),
            default_fit.record,
            {"values": prior_draws(study, 60_000).query(condition).to_numpy()},
            {},
        )

    return pose


@pytest.fixture(scope="module")
def term(make_study):
    return lambda first, **settings: make_study(
        [first, 70 + first, 55 + first, 41], community=None, course="detailed", **settings
    )


def test_what_terms_share_is_carried_jointly_and_nothing_else(posed, term):
    earlier, study = posed(term(10), "0.2 < symptomatic_share * seeks_test_share < 0.3"), term(20, tests=6000)
    carried = with_prior_from(earlier, study)
    found, learnt = prior_draws(carried), earlier.draws
    for name in ("symptomatic_share", "seeks_test_share", "latent_days"):
        assert stats.ks_2samp(found[name], learnt[name]).statistic < 0.08
    ridge = [logit(one["symptomatic_share"]).corr(logit(one["seeks_test_share"])) for one in (found, learnt)]
    assert ridge[0] == pytest.approx(ridge[1], abs=0.02) and ridge[1] < -0.7
    assert not {"initial_campus", "beta_campus", "outside_rate", "dispersion_positives"} & {
        *carried.full_prior.joint.keys
    }
    assert carried.full_prior.components == study.full_prior.components


def test_a_stated_prior_comes_along_unless_the_study_has_its_own_word(posed, term):
    earlier = posed(
        term(10, prior={"specificity": [0.9, 1], "latent_days": [2, 9]}), "specificity > 0.98 and latent_days > 7"
    )
    silent = prior_draws(with_prior_from(earlier, term(20)))
    assert (
        silent["specificity"].median() == pytest.approx(0.99, abs=0.002) and 7.7 < silent["latent_days"].median() < 8.3
    )
    own = with_prior_from(earlier, term(20, specificity=1, prior={"latent_days": [3, 4]}))
    assert "specificity" not in own.columns and prior_draws(own)["latent_days"].between(3, 4).all()
    later = with_prior_from(earlier, term(20)).replace(specificity=1, prior={"latent_days": [3, 4]})
    assert later.full_prior == own.full_prior


def test_a_period_is_carried_to_a_study_with_a_longer_step(posed, term):
    earlier = posed(term(10, step_days=0.125), "latent_days < 2.2")
    found = prior_draws(with_prior_from(earlier, term(20)))["latent_days"].quantile([0.1, 0.5, 0.9])
    assert found.to_numpy() == pytest.approx(earlier.draws["latent_days"].quantile([0.1, 0.5, 0.9]), rel=0.04)


def test_what_one_test_taught_passes_through_a_term_with_another(posed, term):
    first = posed(term(10, test="pcr"), "sensitivity > 0.85")
    second = with_prior_from(first, term(20, tests=6000, test="rapid"))
    assert "sensitivity" not in second.full_prior.joint.keys
    third = with_prior_from(posed(second, "latent_days > 3"), term(30, tests=7000, test="pcr"))
    found = prior_draws(third)
    assert found["sensitivity"].median() == pytest.approx(first.draws["sensitivity"].median(), abs=0.01)
    assert found["latent_days"].quantile(0.1) > 2.9 and len(third.settings.carried.terms) == 2


def test_contact_with_the_town_is_shared_only_by_terms_that_name_one_place(posed):
    autumn, spring = (
        cs.load_study(name).replace(place="Here") for name in ("state-university", "state-university-spring")
    )
    earlier = posed(autumn, "beta_cross > 0.04")
    assert prior_draws(with_prior_from(earlier, spring))["beta_cross"].median() == pytest.approx(
        earlier.draws["beta_cross"].median(), rel=0.05
    )
    for place in (None, "There"):
        assert "beta_cross" not in with_prior_from(earlier, spring.replace(place=place)).full_prior.joint.keys


def test_the_same_counts_are_refused_however_they_come(default_fit, posed, term):
    whole = cs.load_study("state-university")
    halves = whole.series.query("group == 'all'").assign(value=lambda rows: rows["value"] // 2)
    rest = halves.assign(group="b", value=whole.series["value"] - halves["value"])
    by_group = whole.replace(groups={"a": 15_000, "b": 15_000}, data=pd.concat([halves.assign(group="a"), rest]))
    revised = whole.replace(data=whole.data.assign(positives=whole.data["positives"] + [0, 0, 0, 3, 9, 0, 0, 0]))
    between = posed(with_prior_from(default_fit, term(20)))
    for study in (
        default_fit.study,
        whole.replace(name="Other", delay_days=1),
        whole.replace(start="2021-10-04"),
        by_group,
        revised,
    ):
        for earlier in (default_fit, between):
            with pytest.raises(cs.InputError, match=r"already been fitted to these counts.*A state university"):
                cs.fit(study, prior=earlier)
    for study in (
        whole.replace(start="2021-10-11"),
        cs.load_study("small-college"),
        whole.replace(data=whole.data.assign(positives=whole.data["positives"] + 1)),
    ):
        assert with_prior_from(default_fit, study).full_prior.joint


def test_a_prior_that_can_teach_nothing_is_refused(default_fit, small_fit, term, make_study):
    for earlier, study, words in (
        (default_fit, term(20, preset="influenza"), "learnt of COVID-19 of any variant, and this study is of"),
        (small_fit, make_study([5, 6], cases=[50, 60], preset="paper"), "has nothing to teach"),
        (small_fit, small_fit.study, "would count twice"),
        ("out", term(20), "prior: expected a Fit"),
    ):
        with pytest.raises(cs.InputError, match=words):
            cs.fit(study, prior=earlier)


@pytest.mark.slow
def test_a_saved_fit_keeps_what_was_carried_and_so_does_the_command(default_fit, command, tmp_path):
    Folder(tmp_path / "first").write({"fit": fit_files(default_fit, tmp_path)})
    (tmp_path / "next.toml").write_text("start = 2022-01-10\nweeks = 2\n[campus]\npopulation = 900\n")
    ran = command("run", tmp_path / "next.toml", "--prior", tmp_path / "first", "--out", tmp_path / "next")
    assert ran.returncode == 0, ran.stderr
    (tmp_path / "first").rename(tmp_path / "gone")
    fit = cs.load_fit(tmp_path / "next")
    assert fit.study.full_prior == with_prior_from(default_fit, cs.load_study(tmp_path / "next.toml")).full_prior
    assert fit.study.replace(weeks=3).full_prior.joint == fit.study.full_prior.joint
    assert (
        "are as in A state university (simulated) (September 2021)" in (tmp_path / "next" / "report.html").read_text()
    )
    with pytest.raises(cs.InputError, match="has no data, so it has learnt nothing"):
        cs.fit(cs.load_study("small-college"), prior=fit)


def test_a_fit_is_not_trusted_if_its_prior_was_not_or_if_it_contradicts_it(default_fit, posed, term):
    failed = replace(posed(term(10)), record=default_fit.record.model_copy(update={"faults": ("No.",)}))
    empty = cs.load_study("influenza").replace(preset="covid", weeks=1, scenarios=None)
    assert "which failed its checks" in cs.fit(empty, prior=failed, progress=False).record.faults[0]
    fit = cs.fit(empty, prior=posed(term(10), "latent_days > 4"), progress=False)
    assert fit.trustworthy
    shorter = replace(fit, arrays={"values": fit.draws.assign(latent_days=2.0).to_numpy()})
    assert "disagree with the earlier terms on latent_days" in judge_fit(shorter)[0][0]


@pytest.mark.slow
def test_two_terms_teach_the_same_in_either_order(make_study):
    """Both orders are the posterior of both terms, and their evidence is that of both."""
    known = {"transmission": "constant", "preset": "paper", "community": None, "outside_rate": 1e-4}
    known["prior"] = {"symptomatic_share": [0.05, 0.9], "sensitivity": [0.3, 1]}
    truth, terms = {"symptomatic_share": 0.5, "sensitivity": 0.6, "initial_campus": 0.01}, []
    for seed, (rate, tests) in enumerate([(0.3, 4000), (0.4, 9000)]):
        study = make_study([0] * 6, tests=tests, **known)
        rows = study.series
        study = study.replace(
            data=pd.concat([rows, rows.query("series == 'positives'").assign(series="clinic_positives")])
        )
        made, rows = cs.simulate(study, truth | {"beta_campus": rate}, 1, seed=seed), study.series
        for name in ("positives", "clinic_positives"):
            rows.loc[rows["series"] == name, "value"] = made[name][0].to_numpy()
        terms.append(study.replace(data=rows))
    alone = [cs.fit(study, effort=0.5, progress=False) for study in terms]
    both = [
        cs.fit(study, effort=0.5, progress=False, prior=other) for study, other in zip(terms, alone[::-1], strict=True)
    ]
    assert all(fit.trustworthy for fit in both)
    assert alone[1].log_evidence + both[0].log_evidence == pytest.approx(
        alone[0].log_evidence + both[1].log_evidence, abs=0.6
    )
    # Under flat priors, the posterior of both is the product of the two.
    one, other = (fit.draws[list(known["prior"])].to_numpy() for fit in alone)
    weights = stats.gaussian_kde(other.T, 0.12)(one.T)
    mean, sd = np.average(one, axis=0, weights=weights), np.sqrt(np.diag(np.cov(one.T, aweights=weights)))
    for draws in (fit.draws[list(known["prior"])].to_numpy() for fit in both):
        assert (np.abs(draws.mean(axis=0) - mean) < 0.25 * sd).all()
        assert draws.std(axis=0) == pytest.approx(sd, rel=0.2)
