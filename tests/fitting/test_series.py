"""Each kind of series, from the table to its expected value, its draws and its density."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import campusscreen as cs
from campusscreen.analyses.assumptions.estimating import estimate_sensitivity
from campusscreen.analyses.fits.predictions import predict
from campusscreen.model.distributions import BetaBinomial, CensoredGamma, HeavyTailed, NegativeBinomial
from campusscreen.model.observations import confirmed_cases
from campusscreen.model.problem import make_problem
from campusscreen.model.series import SERIES
from campusscreen.model.target import Target
from inference.problem import new_noise
from simulator.reporting import Luck

STUDY = """
campus = { population = 8000, groups = { students = 6000, staff = 2000 } }
community = { population = 50000, includes_campus = false }
disease.preset = "covid-2020"
tracing = {}
data.series = "series.csv"
"""
WEEKLY = {
    ("students", "tests"): 3000,
    ("students", "positives"): 30,
    ("staff", "clinic_positives"): 4,
    ("staff", "clinic_tests"): 20,
    ("students", "cases"): 50,
    ("all", "isolated"): 60,
    ("all", "quarantined"): 90,
    ("all", "wastewater"): 0.002,
    ("all", "antibody_tests"): 400,
    ("all", "antibody_positives"): 30,
    ("community", "community_cases"): 100,
}


def study_of(folder, rows):
    table = pd.DataFrame(rows, columns=["start", "days", "group", "series", "value"])
    table.assign(start=pd.Timestamp("2021-09-08") + pd.to_timedelta(table["start"], "D")).to_csv(folder / "series.csv")
    (folder / "study.toml").write_text(STUDY)
    return cs.load_study(folder / "study.toml")


def at_the_median(problem, runs):
    return problem.prior.to_values(np.zeros((runs, problem.prior.size)))


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    rows = [(7 * week, 7, *key, value) for week in range(4) for key, value in WEEKLY.items()]
    return make_problem(study_of(tmp_path_factory.mktemp("series"), rows))


def cells(*numbers):
    return [np.full((1, 1), float(number)) for number in numbers]


def assert_draws_follow_the_density(draws, log_density):
    """A chi-squared test, over the counts that are expected at least five times and the rest together."""
    counts = np.arange(3 * draws.max() + 200)
    expected = len(draws) * np.exp(log_density(counts[None]))[0]
    assert expected.sum() == pytest.approx(len(draws), rel=1e-4)
    seen, often = np.bincount(draws.astype(int), minlength=len(counts)), expected >= 5
    seen, expected = (np.append(table[often], table[~often].sum() + 5) for table in (seen, expected))
    assert stats.chi2.sf(((seen - expected) ** 2 / expected).sum(), len(seen) - 1) > 1e-4


def exact(distribution):
    short = getattr(distribution, "shortfall", np.zeros_like)
    return lambda counts: np.where(short(counts) > 0, -np.inf, distribution.log_density(counts))


LUCK = Luck(1, np.arange(20_000), "a series", np.array([0]))


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        (NegativeBinomial(*cells(6.98, 0)), stats.poisson(7)),
        (NegativeBinomial(*cells(299.98, 0.5)), stats.nbinom(4, 4 / 304)),
        (HeavyTailed(NegativeBinomial(*cells(20, 0.1)), 0.3), None),
        (BetaBinomial(*cells(2.98, 0, 10.7, 0)), stats.binom(10, 0.3)),
        (BetaBinomial(*cells(199.98, 0.25, 1000, 0)), stats.betabinom(1000, 16, 64)),
        (BetaBinomial(*cells(2.98, 2, 4, 0)), stats.betabinom(4, 0.25, 0.25 / 3)),
        (BetaBinomial(*cells(5, 0.3, 0, 2.5)), stats.poisson(2.5)),
        (BetaBinomial(*cells(12, 0.4, 30, 45)), None),
        (BetaBinomial(*cells(12, 0, 30, 0.2)), None),
    ],
)
def test_a_counts_draws_follow_its_density_which_is_scipys(distribution, law):
    assert_draws_follow_the_density(distribution.draw(LUCK)[0], exact(distribution))
    if law:
        counts = np.arange(2 * law.ppf(0.999))[None]
        assert exact(distribution)(counts) == pytest.approx(law.logpmf(counts), abs=1e-6)


def test_a_heavy_tailed_measurement_is_scipys_mixture():
    distribution = HeavyTailed(CensoredGamma(*cells(2, 0.5, 0.8), trace=0.1), 0.2)
    laws, draws = {0.8: stats.gamma(4, scale=0.5), 0.2: stats.lomax(2, scale=4.2)}, distribution.draw(LUCK)[0]
    below, density = (
        sum(share * getattr(law, name)(x) for share, law in laws.items()) for name, x in (("cdf", 0.8), ("pdf", 30))
    )
    assert np.exp(distribution.log_density(np.array([[0, 30.0]]))[0]) == pytest.approx([below, density])
    for x in (0.8, 3, 20):
        assert (draws < x).mean() == pytest.approx(sum(share * law.cdf(x) for share, law in laws.items()), abs=0.008)


def test_a_measurement_is_a_gamma_that_is_censored_at_its_limit():
    distribution, law = CensoredGamma(*cells(2, 0.5, 0.8), trace=0.1), stats.gamma(4, scale=0.5)
    draws = distribution.draw(LUCK)[0]
    assert (draws == 0).mean() == pytest.approx(law.cdf(0.8), abs=0.01)
    assert stats.kstest(draws[draws > 0], lambda x: 1 - law.sf(x) / law.sf(0.8)).pvalue > 0.001
    assert distribution.log_density(np.array([[0, 3.0]]))[0] == pytest.approx([law.logcdf(0.8), law.logpdf(3)])


@pytest.mark.parametrize(
    "name", [name for name, series in SERIES.items() if series.format.whole and "onset" not in name]
)
def test_each_series_is_drawn_from_the_density_that_a_fit_uses(problem, name):
    tracks, numbers = problem.fitted_tracks, LUCK.noise
    outputs = problem.outputs(at_the_median(problem, 1), seed=1)
    index = next(index for index, track in enumerate(tracks) if track.series.name == name)
    first = [track.take(np.array([0])) for track in tracks[index : index + 1]]
    ((distribution, _),) = outputs.given(first, first[0].observed[None])
    many = problem.outputs(at_the_median(problem, len(numbers)), seed=1, noise=0 * numbers)
    assert_draws_follow_the_density(many.drawn(first, 1, numbers)[0][:, 0], exact(distribution))


@pytest.mark.parametrize("engine", ["diffusion", "mixed", "jump"])
def test_chance_enters_the_clinics_count_once(tmp_path, engine):
    """Each ill person is found with one chance. So the found vary binomially about what a run expects of them."""
    study = study_of(tmp_path, [(day, 7, "staff", "clinic_positives", 1) for day in (0, 7)])
    settings = {"seeks_test_share": 0.25, "sensitivity": 0.8, "initial_cases": 400, "community": None}
    problem = make_problem(study.replace(**settings), engine)
    runs = problem.run(at_the_median(problem, 400), 1, weekly=["falling_ill", "expected_falling_ill"]).weekly
    expected = runs["expected_falling_ill"].sum(axis=1)
    surplus = (runs["falling_ill"].sum(axis=1) - expected) / np.sqrt(expected * (1 - 0.25 * 0.8))
    assert abs(surplus.mean()) < 0.2 and surplus.std() == pytest.approx(1, abs=0.12)
    assert "expected_falling_ill[staff]" in problem.needs.weekly and "falling_ill[staff]" not in problem.needs.weekly


@pytest.mark.parametrize("days", [1, 7])
def test_simulated_counts_are_of_infected_people_and_count_nobody_twice(tmp_path, days):
    kinds = [("students", "cases"), ("staff", "cases")]
    study = study_of(tmp_path, [(day, days, *kind, 1) for day in range(0, 35, days) for kind in kinds])
    noisy = {"dispersion_cases": [1, 3], "initial_campus": [0, 0.0005], "seeks_test_share": [0.9, 1]}
    problem = make_problem(study.replace(prior=noisy, community=None, symptomatic_share=0.95))
    values = problem.prior.to_values(problem.prior.sample(np.random.default_rng(1), 2000))
    outputs, counts = problem.outputs(values, seed=1), problem.simulate(values, seed=1)
    infected = outputs.weekly["findable"][:, 0] + outputs.weekly["infections"].sum(axis=1, dtype=float)
    assert (counts.sum(axis=1) <= infected.clip(0)).all() and (counts.sum(axis=1) == infected).any()
    density, shortfall = outputs.log_likelihood(problem.fitted_tracks, counts, range(5))
    assert np.isfinite(density).all() and not shortfall.any()
    counts[:, -1] += np.floor(infected.clip(0)) + 1 - counts.sum(axis=1)
    assert outputs.log_likelihood(problem.fitted_tracks, counts, range(5))[1].any(axis=1).all()


def test_the_confirmed_total_adds_screening_and_the_clinic_but_no_series_that_overlaps_them(problem, tmp_path):
    assert confirmed_cases(problem.tracks, problem.meaning) == 4 * 50
    without = make_problem(
        study_of(tmp_path, [(0, 7, *key, value) for key, value in WEEKLY.items() if key[1] != "cases"])
    )
    assert confirmed_cases(without.tracks, without.meaning) == 30 + 4


def test_a_steered_run_is_replayed_to_the_last_bit_by_the_rates_behind_it(problem):
    target, rng = Target(problem, seed=3), np.random.default_rng(1)
    plain, noise = (
        problem.prior.to_points(problem.prior.to_values(problem.prior.sample(rng, 300))),
        new_noise(rng, 300, 4),
    )
    points = target.steer(plain, noise)
    found, density, _ = target.evaluate(points + 0.1, noise)
    assert np.abs(points - plain).max() > 3
    assert np.array_equal(Target(problem, 3, steered=False).evaluate(found, noise)[1], density)
    assert np.median(np.abs(target.evaluate(points, noise)[0] - plain)) < 1e-5


def test_every_series_goes_to_another_process(problem):
    values = at_the_median(problem, 2)
    assert np.array_equal(pickle.loads(pickle.dumps(problem)).simulate(values, 1), problem.simulate(values, 1))


def test_daily_rows_add_up_to_the_weekly_one(tmp_path):
    def expected(days):
        rows = [(day, days, "all", "clinic_positives", 14 * days // 7) for day in range(0, 21, days)]
        problem = make_problem(study_of(tmp_path, rows).replace(r0=1.3), "ode")
        return problem.simulate(at_the_median(problem, 1), seed=0)[0]

    daily, weekly = expected(1).cumsum()[6::7], expected(7).cumsum()
    # All but the cases of the last day or two, which are yet to be reported.
    assert (weekly - daily) / np.diff(weekly, prepend=0) * 7 == pytest.approx(4 / 3, abs=0.3)


@pytest.mark.parametrize(
    "rows",
    [
        [(day, 1, "all", "isolated", 5) for day in range(21)],
        [(0, 7, "all", "cases", 4), *((day, 1, "all", "isolated", 5) for day in (6, 10, 19))],
        [(0, 7, "all", "isolated", 5), (7, 7, "all", "cases", 4), (14, 3, "all", "cases", 2)],
    ],
)
def test_rows_that_fit_the_weeks_are_read_alike_with_others_or_alone(tmp_path, rows):
    problem = make_problem(study_of(tmp_path, rows))
    values, noise = at_the_median(problem, 200), new_noise(np.random.default_rng(1), 200, 3)
    target = Target(problem, 1, steered=False)
    whole = target.evaluate(problem.prior.to_points(values), noise)[1]
    assert predict(problem, values, 1, noise).log_likelihood.sum(axis=1) == pytest.approx(whole.sum(axis=1), rel=1e-3)
    past, (first_week, _) = target.advance(values, noise[:, :7], None)
    assert first_week == pytest.approx(whole[:, 0], rel=1e-3)
    assert target.advance(values, noise[:, 7:14], past)[0].state.week == 2


def test_nobody_is_counted_twice(tmp_path):
    rows = [(day, 7, group, "cases", 9) for day in (0, 7) for group in ("all", "students", "staff")]
    study = study_of(tmp_path, rows)
    assert {track.rows.group for track in make_problem(study).fitted_tracks} == {"students", "staff"}
    assert any("nobody counts twice" in warning for warning in study.warnings)


def test_a_partly_reported_last_week_is_no_fall(make_study):
    study = make_study([50, 52, 55, 16], [5000] * 3 + [1500], [400, 420, 440, 130], course="detailed")
    assert study.fitted_counts["community_cases"] == (400, 420, 440, None)
    assert any("only partly reported" in warning for warning in study.warnings)
    assert study.replace(last_week="complete").fitted_counts["community_cases"][-1] == 130


@pytest.mark.parametrize("last", [0, 290, 600, 2000])
def test_no_count_is_left_out_for_its_value(make_study, tmp_path, last):
    study = make_study([50] * 3, cases=[600, 600, last], course="detailed")
    assert study.fitted_counts["community_cases"][-1] == last
    assert study.replace(last_week="partial").fitted_counts["community_cases"][-1] is None
    short = make_study([50] * 3, [5000, 5000, 900], cases=[600, 600, last], course="detailed")
    assert short.fitted_counts["community_cases"][-1] is None
    own = study_of(tmp_path, [(7 * week, 7, "all", "cases", count) for week, count in enumerate([600, 600, last])])
    assert make_problem(own).observation.tolist() == [600, 600, last]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")
def test_a_series_that_the_others_contradict_is_named(tmp_path):
    given = {("all", "tests"): 4000, ("all", "positives"): 80, ("all", "clinic_positives"): 30, ("all", "isolated"): 9}
    rows = [(7 * week, 7, *key, value) for week in range(6) for key, value in given.items()]
    fit = cs.fit(study_of(tmp_path, rows).replace(groups={}, tracing=None, community=None), effort=0.2)
    assert any("The series isolated conflicts" in warning for warning in fit.warnings)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")
def test_other_assumptions_are_estimated_where_they_leave_some_counts_out(tmp_path):
    counts = {key: value for key, value in WEEKLY.items() if key[1] in ("tests", "positives", "quarantined")}
    counts["all", "admissions"] = 1
    study = study_of(tmp_path, [(7 * week, 7, *key, value) for week in range(4) for key, value in counts.items()])
    fit = cs.fit(study, effort=0.15, progress=False)
    averted = estimate_sensitivity(fit, cs.compare(fit, draws=True).loc["actual", "averted"].to_numpy())["averted"]
    assert (averted > 0).all()
    # Screening is worth less if nobody follows up its positives' contacts.
    assert averted["without", "tracing"] < averted.iloc[0]
