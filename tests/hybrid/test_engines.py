"""What every engine promises, and each feature against the NumPy version and against whole people."""

from datetime import date

import numba
import numpy as np
import pandas as pd
import pytest

import campusscreen as cs
from campusscreen.model.given_parameters import shape_parameters
from simulator.hybrid.engine import run
from simulator.hybrid.reference import run_reference

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")

RANDOM = ["diffusion", "mixed", "jump"]
BUSY = {
    "initial_community": 0.01,
    "initial_campus": 0.02,
    "beta_community": 0.2,
    "beta_campus": [0.3, 0.2, 0.25, 0.35],
    "beta_cross": 0.05,
}
DETAILED = {"course": "detailed", "preset": "covid-2020"}
LEAKY = {"share": 0.5, "two_doses": 0.2, "effectiveness": 0.4, "two_dose_effectiveness": 0.8, "leaky": True}
TIMES = ("delay_days", "isolation_days", "exempt_days", "quarantine_days", "tracing_delay_days")
# Settings of the study, of the policy, and further parameters.
FEATURES = {
    "plain": ({}, {}, {}),
    "floor rounding": ({"rounding": "floor"}, {}, {}),
    "odd stages": ({"stages": {"presymptomatic": 3, "symptomatic": 1, "asymptomatic": 5, "community": 7}}, {}, {}),
    "unequal cohorts": ({"cohort_days": ["tue", "sat"], "cohort_shares": [0.8, 0.2]}, {}, {}),
    "never tested": ({"never_tested_share": 0.4}, {}, {}),
    "immunity": ({"immune_campus": 0.3, "immune_community": 0.2}, {}, {}),
    "imports": ({"import_dates": [date(2021, 9, 15)]}, {"arrival_test": True}, {"imports": 300}),
    "dashboards": ({"includes_symptomatic": True, "includes_campus": True, "specificity": 0.99}, {}, {}),
    "no delay": ({}, {"delay_days": 0}, {}),
    "overlapping delays": ({}, {"rounds_per_week": 7, "delay_days": 3, "participation": 0.2}, {}),
    "monthly": ({}, {"rounds_per_week": 0.25, "participation": 1}, {}),
    "short isolation": ({}, {"isolation_days": 2, "noncompliance": 0.3}, {}),
    "pools": ({"specificity": 0.98}, {"pool_size": 4}, {}),
    "dates": ({}, {"start": date(2021, 9, 15), "stop": date(2021, 9, 29), "contact_cut": 0.4}, {}),
    "groups": ({"groups": {"a": 6000, "b": 2000}}, {"participation": {"a": 0.8}}, {"beta_campus[b]": 0.1}),
    "pcr": ({**DETAILED, "test": "pcr", "isolation_days": 10, "never_tested_share": 0.2}, {}, {}),
    "rapid, often": ({**DETAILED, "test": "rapid", "specificity": 0.99}, {"rounds_per_week": 3}, {}),
    "tracing": ({**DETAILED, "tracing": {"reach": 0.5, "contacts_per_case": 4}}, {}, {}),
    "index cases, prophylaxis": (
        {**DETAILED, "index_onset": date(2021, 9, 12), "initial_cases": 150},
        {
            "start": date(2021, 9, 15),
            "prophylaxis": {"uptake": 0.8, "effectiveness": 0.7, "within_days": 2, "immunises": 0.5},
            "tracing": {"reach": 0.6, "contacts_per_case": 4, "quarantine_days": 0},
        },
        {},
    ),
    "a delay between steps": ({**DETAILED}, {"delay_days": 0.8}, {}),
    "exempt, waning, campaign": (
        {**DETAILED, "waning_days": 40, "vaccination": {"share": 0.5, "effectiveness": 0.8}},
        {
            "start": date(2021, 9, 15),
            "vaccination": {"share": 0.7},
            "tracing": {"reach": 0.5, "contacts_per_case": 15, "exempt_vaccinated": True},
        },
        {},
    ),
    "leaky, two doses": (
        {**DETAILED, "waning_days": 60, "import_dates": [date(2021, 9, 14)], "vaccination": LEAKY},
        {
            "start": date(2021, 9, 15),
            "vaccination": {"share": 0.8, "two_doses": 0.5, "effectiveness": 0.5},
            "tracing": {"reach": 0.5, "contacts_per_case": 15, "exempt_vaccinated": True},
        },
        {"imports": 200},
    ),
    "waning": ({**DETAILED, "waning_days": 30, "vaccination": {"share": 0.5, "effectiveness": 0.6}}, {}, {}),
    "away, and dated rules": (
        {
            **DETAILED,
            "groups": {"a": 6000, "b": 2000},
            "never_tested_share": 0.2,
            "isolation_days": 10,
            "tracing": {"reach": 0.5, "contacts_per_case": 4, "quarantine_days": 4},
            "calendar": [
                {"start": "2021-09-01", "stop": "2021-09-15", "present": {"a": 2500}},
                {"start": "2021-09-18", "isolation_days": 3, "delay_days": 0.5, "test": "rapid"},
                {"start": "2021-09-24", "present": 3000},
            ],
        },
        {},
        {"imports": 100},
    ),
    "a covariate": (
        {"covariates": {"mobility": {"2021-09-06": 3, "2021-09-16": -1, "2021-09-22": 5}}},
        {"start": date(2021, 9, 20), "covariates": {"mobility": {"plus": -2}}},
        {"effect[mobility]": 0.3},
    ),
    "uncertain times": (
        {
            **DETAILED,
            "specificity": 0.99,
            "tracing": {"reach": 0.5, "contacts_per_case": 4},
            "prophylaxis": {"uptake": 0.8, "effectiveness": 0.7, "within_days": 2},
            "prior": {name: [0, 3] for name in TIMES} | {"never_tested_share": [0, 0.5]},
        },
        {},
        dict(zip(TIMES, (1.3, 2.6, 2.2, 2.9, 1.1), strict=True)) | {"never_tested_share": 0.4},
    ),
    **{
        f"an uncertain vaccine{', leaky' * leaky}": (
            {
                **DETAILED,
                "vaccination": LEAKY | {"leaky": leaky},
                "prior": {"effectiveness": [0.1, 0.7], "vaccinated_share": [0.3, 0.7]},
            },
            {
                "start": date(2021, 9, 15),
                "vaccination": {"share": 0.8},
                "tracing": {"reach": 0.5, "contacts_per_case": 15, "exempt_vaccinated": True},
            },
            {"effectiveness": 0.6, "vaccinated_share": 0.35},
        )
        for leaky in (False, True)
    },
}


@pytest.fixture
def featured(make_study, request):
    settings, changes, parameters = FEATURES[request.param]
    study = make_study([0] * 4, campus=8000, community=12_000, tests=4000, **settings)
    return study, cs.Policy(**changes), {**BUSY, **parameters}


def by_reference(study, policy, parameters, **options):
    shaped, _ = shape_parameters(study, parameters)
    found = run_reference(study.structure, study.programme_under(policy, "policy"), shaped, seed=1, **options)
    return {name: values for name, values in found.items() if name not in ("free", "waiting")}


def by_kernel(study, policy, parameters, names, **options):
    shaped, _ = shape_parameters(study, parameters)
    programme = study.programme_under(policy, "policy")
    return run(study.structure, programme, shaped, seed=1, weekly=names, **options).weekly


@pytest.mark.parametrize("featured", FEATURES, indirect=True)
def test_the_kernel_follows_the_numpy_version(featured):
    plain = by_reference(*featured, runs=1, noisy=False)
    runs = by_kernel(*featured, plain, runs=1, engine="ode")
    for name, values in plain.items():
        np.testing.assert_allclose(runs[name], values, rtol=2e-3, atol=0.05, err_msg=name)
    runs = by_kernel(*featured, plain, runs=4000, engine="diffusion")
    for name, values in by_reference(*featured, runs=300).items():
        spread = values.std(axis=0)
        assert (np.abs(runs[name].mean(axis=0) - values.mean(axis=0)) <= 0.25 * spread + 0.01).all(), name
        np.testing.assert_allclose(runs[name].std(axis=0), spread, rtol=0.2, atol=0.05, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["mixed", "jump"])
@pytest.mark.parametrize("featured", FEATURES, indirect=True)
def test_whole_people_agree_with_the_diffusion_on_a_busy_campus(featured, engine):
    study, policy, parameters = featured
    study = study.replace(step_days=0.05, reporting="poisson")
    whole, smooth = (cs.simulate(study, parameters, 128, policy, kind) for kind in (engine, "diffusion"))
    for name in whole:
        error = 4.5 * np.hypot(whole[name].std("run"), smooth[name].std("run")) / 128**0.5
        gap = np.abs(whole[name].mean("run") - smooth[name].mean("run"))
        assert (gap <= error + 0.015 * smooth[name].mean("run")).all(), name


@pytest.mark.slow
def test_on_a_small_campus_the_mixed_engine_is_right_and_the_diffusion_is_not(make_study, point):
    study = make_study([0] * 8, tests=250, campus=500, community=5000, step_days=0.125)
    point |= {"initial_community": 0.002, "initial_campus": 0.002, "beta_community": 0.14, "beta_campus": 0.17}
    runs = {engine: cs.simulate(study, {**point, "beta_cross": 0.02}, 8000, engine=engine) for engine in RANDOM}
    mean = {engine: found["campus_infections"].mean().item() for engine, found in runs.items()}
    assert mean["mixed"] == pytest.approx(mean["jump"], rel=0.1)
    assert mean["diffusion"] > 1.5 * mean["jump"]
    extinct = [(runs[engine]["campus_infections"] == 0).mean().item() for engine in ("mixed", "jump")]
    assert extinct[0] == pytest.approx(extinct[1], abs=0.03)
    assert extinct[1] > 0.05


@pytest.fixture
def study(make_study):
    return make_study([0] * 4, tests=1500, campus=3000, community=5000)


@pytest.mark.parametrize("engine", RANDOM)
def test_neither_threads_nor_the_number_of_runs_change_a_run(study, engine, monkeypatch):
    found = []
    for threads, runs in ((1, 200), (3, 333)):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        found.append(cs.simulate(study, BUSY, runs, engine=engine, seed=5).isel(run=slice(200)))
    assert found[0].equals(found[1])
    assert not found[0].equals(cs.simulate(study, BUSY, 200, engine=engine, seed=6))


@pytest.mark.parametrize("engine", RANDOM)
def test_a_stopped_run_goes_on_as_if_it_had_not_stopped(study, engine):
    study = study.replace(delay_days=4)
    whole = cs.simulate(study, BUSY, 70, engine=engine)
    first = cs.simulate(study, BUSY, 70, engine=engine, stop_after=1)
    rest = cs.simulate(study, BUSY, engine=engine, resume=first)
    for name in ("positives", "community_cases"):
        np.testing.assert_array_equal(np.hstack([first[name], rest[name]]), whole[name])
    np.testing.assert_allclose(first["campus_infections"] + rest["campus_infections"], whole["campus_infections"])


@pytest.mark.parametrize("engine", RANDOM)
def test_asking_for_more_output_or_an_idle_policy_changes_nothing(study, engine):
    plain = cs.simulate(study, BUSY, 70, engine=engine)
    assert plain.equals(cs.simulate(study, BUSY, 70, cs.Policy(delay_days=1.5, participation=0.5), engine))
    detailed = cs.simulate(study, BUSY, 70, engine=engine, daily=True)
    assert all(plain[name].equals(detailed[name]) for name in plain)
    blind = cs.simulate(study, BUSY, 70, cs.Policy(sensitivity=0), engine)["campus_infections"]
    assert blind.equals(cs.simulate(study, BUSY, 70, cs.Policy(participation=0), engine)["campus_infections"])


@pytest.mark.parametrize("engine", RANDOM)
def test_a_policy_that_starts_mid_term_shares_the_past(study, engine):
    late = cs.Policy(start=date(2021, 9, 22), participation=1, rounds_per_week=3, delay_days=0.5, noncompliance=0.1)
    base, changed = (cs.simulate(study, BUSY, 70, policy, engine, daily=True) for policy in (None, late))
    before = {"day": slice(None, "2021-09-21")}
    assert base["daily_campus_infections"].sel(before).equals(changed["daily_campus_infections"].sel(before))
    assert changed["campus_infections"].mean() < base["campus_infections"].mean()


def test_pairing_leaves_an_eighth_of_the_spread(liege, point):
    actual = cs.simulate(liege, point, 4000)["campus_infections"]
    paired, independent = (
        (cs.simulate(liege, point, 4000, cs.Policy(participation=0), seed=seed)["campus_infections"] - actual).std()
        for seed in (1, 2)
    )
    assert paired < independent / 8


@pytest.mark.parametrize("engine", ["ode", "mixed", "jump"])
def test_people_are_conserved(study, engine):
    forever = dict.fromkeys(("symptomatic_days", "asymptomatic_days"), 365)
    runs = cs.simulate(study.replace(**forever), {**BUSY, "initial_campus": 0}, 64, engine=engine, daily=True)
    stocks = ["susceptible", "exposed", "free_infectious", "waiting", "isolated", "symptomatic"]
    np.testing.assert_allclose(runs[stocks].to_array().sum("variable"), 3000, atol=0.05)
    np.testing.assert_allclose(3000 - runs["susceptible"][:, -1], runs["campus_infections"], atol=0.05)


@pytest.mark.parametrize("engine", ["diffusion", "mixed"])
def test_nothing_explodes_anywhere_in_the_prior(liege, point, engine):
    ceilings = np.array([0.032, 0.064, 0.4, 0.6, 0.8])
    corners = np.indices((3,) * 5).reshape(5, -1).T
    levels = np.vstack([np.random.default_rng(1).random((3000, 5)) ** 3, np.array([0, 1e-5, 1])[corners]])
    runs = cs.simulate(liege, pd.DataFrame(levels * ceilings, columns=list(point)), engine=engine)
    for name, most in (("positives", 28_371), ("community_cases", 197_355), ("campus_infections", 28_371)):
        assert ((runs[name] >= 0) & (runs[name] <= most)).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"beta_campus": -1}, "beta_campus: expected 0 to"),
        ({"initial_campus": float("nan")}, "initial_campus: expected 0 to 1"),
        ({"beta_campas": 1}, 'Did you mean "beta_campus"'),
        ({"beta_campus": [0.1, 0.2]}, "a list of 6"),
        ({"beta_campus": "high"}, "expected numbers"),
        ({"beta_campus[2020-09-15]": 0.1}, "no such date"),
        ({"presymptomatic_days": 1}, "shorter step_days"),
    ],
)
def test_bad_parameters_are_refused(liege, point, change, message):
    with pytest.raises(cs.InputError, match=message):
        cs.simulate(liege, {**point, **change})


def test_more_runs_than_memory_allows_are_refused_at_once(liege, point):
    with pytest.raises(cs.InputError, match="runs: expected a whole number from 1 to"):
        cs.simulate(liege, point, runs=10**10)


@pytest.mark.slow
def test_an_older_processor_gives_the_same_runs(liege, point, python, tmp_path, monkeypatch):
    if "avx2" not in numba.core.codegen.get_host_cpu_features().replace("-avx2", ""):
        pytest.skip("needs a processor with AVX2")
    monkeypatch.setenv("NUMBA_CPU_NAME", "haswell")
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "+avx2,+fma")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    engines = ["diffusion", "mixed", "jump"]
    script = (
        "import campusscreen as cs; study = cs.load_study('liege'); "
        f"print([cs.simulate(study, {point}, engine=name).positives.values.tolist() for name in {engines}])"
    )
    here = [cs.simulate(liege, point, engine=name)["positives"].to_numpy().tolist() for name in engines]
    assert python(script).stdout.strip() == str(here)


@pytest.mark.parametrize("engine", ["ode", "diffusion"])
def test_an_outbreak_that_has_died_out_leaves_no_subnormal_numbers(make_study, point, engine):
    study = make_study([0] * 60)
    values = {**study.priors.fixed, **point, "beta_campus": 0, "beta_community": 0, "beta_cross": 0}
    runs = run(study.structure, study.programme, values, runs=64, seed=1, engine=engine, keep_state=True)
    people = np.abs(runs.state.people)
    assert people[people > 0].min() >= np.finfo(np.float32).tiny
