"""Priors of the usual families, and priors on the settings that shape a programme."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import campusscreen as cs
from inference.joint import Joint
from inference.marginals import Range, Support, Uniform
from inference.priors import Prior
from inference.walks import STEP_SPREAD, RandomWalk

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")
RATES = {"initial_campus": 0.01, "beta_campus": 0.35, "outside_rate": 2e-4}


@pytest.fixture(scope="module")
def study(make_study):
    return make_study([20, 30, 25, 40, 30], community=None, course="detailed", preset="covid-2020")


def draws_of(study, name, count=20_000):
    prior = study.full_prior
    return prior.to_values(prior.sample(np.random.default_rng(1), count))[:, prior.columns[name].start]


@pytest.mark.parametrize(
    ("stated", "same"),
    [
        ({"family": "normal", "mean": 3, "sd": 0.5}, stats.norm(3, 0.5)),
        ({"family": "normal", "mean": 0, "sd": 2}, stats.halfnorm(scale=2)),
        ({"family": "normal", "mean": 2, "sd": 1, "low": 1, "high": 2.5}, stats.truncnorm(-1, 0.5, 2, 1)),
        ({"family": "halfnormal", "sd": 2}, stats.halfnorm(scale=2)),
        ({"family": "lognormal", "meanlog": 0.5, "sdlog": 0.4}, stats.lognorm(0.4, scale=np.exp(0.5))),
        ({"family": "lognormal", "mean": np.exp(0.5), "sd": np.sqrt(np.e**2 - np.e)}, stats.lognorm(1)),
        ({"family": "gamma", "mean": 2, "sd": 1}, stats.gamma(4, scale=0.5)),
        ({"family": "gamma", "shape": 4, "rate": 2}, stats.gamma(4, scale=0.5)),
        ({"family": "beta", "mean": 0.25, "sd": 0.0375**0.5}, stats.beta(1, 3)),
        ({"family": "beta", "alpha": 2, "beta": 5}, stats.beta(a=2, b=5)),
        ({"family": "exponential", "rate": 2}, stats.expon(scale=0.5)),
        ({"family": "weibull", "shape": 2, "scale": 3}, stats.weibull_min(2, 0, 3)),
        ({"family": "uniform", "low": 1, "high": 3}, stats.uniform(1, 2)),
        ({"family": "loguniform", "a": 0.1, "b": 5}, stats.loguniform(0.1, 5)),
    ],
)
def test_a_family_has_its_distribution_as_a_table_and_as_scipys(study, stated, same):
    for given in (stated, same):
        own = study.replace(prior={"unevenness": given})
        assert stats.kstest(draws_of(own, "unevenness"), same.cdf).statistic < 0.012
        values = own.full_prior.to_values(own.full_prior.sample(np.random.default_rng(2), 50))
        found = own.full_prior.log_density_of_values(values)["unevenness"]
        assert found == pytest.approx(same.logpdf(values[:, own.columns.index("unevenness")]), abs=1e-4)


def test_a_family_is_cut_to_what_its_quantity_can_be(study):
    found = draws_of(study.replace(prior={"sensitivity": stats.norm(0.9, 0.2)}), "sensitivity")
    assert stats.kstest(found, stats.truncnorm(-4.5, 0.5, 0.9, 0.2).cdf).statistic < 0.012


def test_a_weekly_rate_takes_a_family_for_its_first_week(study):
    own = study.replace(prior={"beta_campus": stats.gamma(9, scale=0.03)})
    assert stats.kstest(draws_of(own, "beta_campus"), stats.gamma(9, scale=0.03).cdf).statistic < 0.012
    values = own.full_prior.to_values(own.full_prior.sample(np.random.default_rng(2), 50))
    assert np.isfinite(own.full_prior.log_density(own.full_prior.to_points(values))).all()


@pytest.mark.parametrize(
    ("name", "prior", "words"),
    [
        ("sensitivity", {"family": "gama", "mean": 1, "sd": 1}, 'no continuous family.*"gamma"'),
        ("sensitivity", stats.poisson(3), "no continuous family"),
        ("sensitivity", stats.rv_histogram(([1], [0, 1]), density=True)(), "rv_histogram"),
        ("sensitivity", stats.beta, "a frozen scipy distribution"),
        ("sensitivity", {"family": "beta", "mean": 0.5}, "takes mean and sd, or alpha and beta. Found mean"),
        ("sensitivity", {"family": "beta", "mean": 0.5, "sd": 0.9}, "no beta distribution has"),
        ("sensitivity", {"family": "gamma", "mean": 0.5, "sd": -0.1}, "no gamma distribution has"),
        ("sensitivity", {"family": "normal", "mean": "0.5", "sd": 1}, "expected one number for mean"),
        ("sensitivity", stats.norm([0.5, 0.6], 0.1), "expected one number for loc"),
        ("sensitivity", {"family": "normal", "mean": 0.5, "sd": 0.1, "low": 3}, "next to none of it"),
        ("sensitivity", stats.norm(80, 10), "expected values from 0 to 1"),
        ("latent_days", stats.norm(-5, 1), "expected values from 0"),
        ("latent_days", stats.norm(0.5, 2), "a shorter step_days"),
        ("delay_days", [10, 30], "expected values from 0 to 14"),
        ("delay_days", [1, 20], "expected values from 0 to 14"),
        ("never_tested_share", [0.1, 0.99], "The tests that were taken"),
        ("quarantine_days", [3, 9], "no use for it"),
        ("effectiveness", [0.3, 0.9], "no use for it"),
        ("step_days", [0.1, 0.5], "takes no prior"),
    ],
)
def test_a_bad_prior_is_refused_by_its_name(study, name, prior, words):
    with pytest.raises(cs.InputError, match=f"{name}.*{words}"):
        study.replace(prior={name: prior})


VACCINE = {"share": 0.5, "two_doses": 0.2, "effectiveness": 0.6, "two_dose_effectiveness": 0.9}
DOSE = {"effectiveness": 0.5, "within_days": 3}
# A prior, a value far from its median, and the same value as a setting.
SETTINGS = {
    "delay_days": ([0, 4], 0.5, {"delay_days": 0.5}),
    "isolation_days": ([1, 12], 2, {"isolation_days": 2}),
    "exempt_days": ([1, 40], 3, {"exempt_days": 3}),
    "never_tested_share": ([0, 0.7], 0.6, {"never_tested_share": 0.6}),
    "quarantine_days": ([1, 12], 2, {"quarantine_days": 2}),
    "tracing_delay_days": ([0, 6], 1, {"tracing_delay_days": 1}),
    "vaccinated_share": ([0.2, 0.7], 0.25, {"vaccination": {"share": 0.25}}),
    "effectiveness": ([0.1, 0.8], 0.2, {"vaccination": {"effectiveness": 0.2}}),
    "two_dose_effectiveness": ([0.6, 1], 0.65, {"vaccination": {"two_dose_effectiveness": 0.65}}),
    **{
        f"prophylaxis_{name}": ([0, 1], 0.9, {"prophylaxis": {name: 0.9}})
        for name in ("effectiveness", "uptake", "within_days", "immunises")
    },
}


@pytest.mark.parametrize("leaky", [False, True])
@pytest.mark.parametrize("name", SETTINGS)
def test_a_draw_of_a_setting_runs_as_that_setting_does(study, name, leaky):
    prior, value, setting = SETTINGS[name]
    tracing = {"reach": 0.6, "contacts_per_case": 6, "exempt_vaccinated": True}
    base = study.replace(isolation_days=7, tracing=tracing, prophylaxis=DOSE, vaccination=VACCINE | {"leaky": leaky})
    policy = cs.Policy(start="2021-09-20", vaccination={"share": 0.8}, pool_size=2)

    def run(own, **more):
        found = cs.simulate(own, RATES | more, 1, policy, "ode", daily=True)
        return np.hstack([found[key].to_numpy().ravel() for key in ("positives", "exposed", "beds", "quarantined")])

    uncertain = base.replace(prior={name: prior})
    drawn, fixed = run(uncertain, **{name: value}), run(base.replace(**setting))
    assert drawn == pytest.approx(fixed, rel=2e-3, abs=2e-3)
    assert np.abs(run(uncertain) - fixed).max() > 20 * np.abs(drawn - fixed).max()


def test_runs_with_their_own_times_do_not_depend_on_each_other(study):
    own = study.replace(prior={"delay_days": [0, 4], "isolation_days": [1, 9], "never_tested_share": [0, 0.4]})
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({name: rng.uniform(one.low, one.high, 40) for name, one in own.prior.items()}).assign(**RATES)
    others = rows.assign(
        delay_days=[*rows["delay_days"][:3], *[0] * 37], isolation_days=[*rows["isolation_days"][:3], *[1] * 37]
    )
    for engine in ("diffusion", "mixed"):
        first, second = (cs.simulate(own, one, engine=engine, daily=True).isel(run=slice(3)) for one in (rows, others))
        assert first.equals(second)


def test_the_effect_falls_smoothly_with_the_delay_and_a_scenario_can_fix_it(study):
    own, rows = (
        study.replace(prior={"delay_days": [0, 3]}),
        pd.DataFrame({"delay_days": np.linspace(0, 3, 61), **RATES}),
    )
    steps = np.diff(cs.simulate(own, rows, engine="ode")["campus_infections"])
    assert steps.min() > 0 and steps[1:] == pytest.approx(steps[:-1], rel=0.25)
    quick = cs.simulate(own, rows, policy=cs.Policy(delay_days=1), engine="ode")["campus_infections"].to_numpy()
    assert quick == pytest.approx(
        cs.simulate(study.replace(delay_days=1), RATES, 1, engine="ode")["campus_infections"].item()
    )


def test_an_uncertain_weekly_change_is_the_spread_of_each_draws_steps():
    walk = RandomWalk(Range.around(1, 1, Support()), 400, 1, spread="change")
    prior = Prior({"rate": walk, "change": Uniform(0.01, 0.1)})
    values = prior.to_values(prior.sample(np.random.default_rng(1), 30))
    assert np.diff(np.log(values[:, :-1])).std(axis=1) == pytest.approx(values[:, -1], rel=0.35)
    later = walk.given({"change": values[:, -1]}).walk_on(values[:, :-1], 400, np.random.default_rng(2))
    assert np.diff(np.log(later)).std(axis=1) == pytest.approx(values[:, -1], rel=0.35)
    for row, density in zip(values[:3], prior.log_density(prior.to_points(values)), strict=False):
        known = Prior({"rate": replace(walk, step=row[-1] / STEP_SPREAD, spread="")})
        assert density == pytest.approx(known.log_density(known.to_points(row[None, :-1]))[0])


def test_a_joint_prior_has_the_density_and_the_draws_of_what_it_learnt():
    rng, truth = np.random.default_rng(1), stats.multivariate_normal((0.5, -1), ((0.3, -0.2), (-0.2, 0.5)))
    lognormal, joint = (
        Range.around(1, 1, Support()),
        Joint.learn(dict(zip("ab", truth.rvs(200_000, rng).T, strict=True))),
    )
    prior = Prior({"a": lognormal, "flat": Uniform(0, 2), "b": lognormal}, joint=joint)
    working = prior.sample(rng, 50_000)
    values = prior.to_values(working)
    logs = np.log(values[:, [0, 2]])
    assert logs.mean(axis=0) == pytest.approx(truth.mean, abs=0.015)
    assert np.cov(logs.T) == pytest.approx(truth.cov, abs=0.015)
    assert prior.to_working(values) == pytest.approx(working, abs=1e-6)
    density = prior.log_density(prior.to_points(values))
    assert np.abs(density - truth.logpdf(logs)).mean() < 0.01
    assert sum(prior.log_density_of_values(values).values()) == pytest.approx(density - logs.sum(axis=1) - np.log(2))


def test_a_joint_prior_keeps_a_skew_and_its_density_is_that_of_its_draws():
    rng, skewed = np.random.default_rng(1), stats.skewnorm(4)
    joint = Joint.learn({"a": skewed.rvs(50_000, rng)})
    drawn = joint.from_independent(rng.standard_normal((50_000, 1)))[:, 0]
    assert stats.kstest(drawn, skewed.cdf).statistic < 0.015
    grid = np.linspace(-3, 8, 5000)[:, None]
    mass = np.exp(stats.norm.logpdf(joint.to_independent(grid)) + joint.log_slopes(grid)).cumsum() * 11 / 4999
    assert stats.kstest(drawn, lambda points: np.interp(points, grid[:, 0], mass)).statistic < 0.01


@pytest.mark.slow
def test_a_fit_with_uncertain_settings_is_saved_reported_and_planned(tmp_path):
    priors = {"delay_days": stats.gamma(4, scale=0.3), "effectiveness": stats.beta(40, 2), "weekly_change": [0.1, 0.3]}
    study = cs.load_study("measles").replace(weeks=3, follow_up_weeks=1, scenarios=None, prior=priors)
    fit = cs.fit(study, progress=False)
    assert fit.draws["delay_days"].mean() == pytest.approx(1.2, abs=0.03)
    fit.save(tmp_path)
    again = cs.load_fit(tmp_path)
    assert again.study.specification == study.specification and again.study.prior == study.prior
    assert cs.compare(again).equals(cs.compare(fit))
    assert "Days from a test to isolation" in (tmp_path / "report.html").read_text()
    plan = cs.plan(again, 2, participation=0.5, rounds_per_week=1, draws=100, progress=False)
    assert any("results as now" in name for name in plan.table.index)
    plan.save(tmp_path)
