"""A setting changes what it names, and nothing else."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import campusscreen as cs
from campusscreen.analyses.fits.network import TrainedNetwork, design_of
from campusscreen.model.movement import weekly_change
from campusscreen.model.priors import CORE
from campusscreen.model.problem import make_problem
from campusscreen.study.defaults import FORM
from campusscreen.study.settings import PLACES
from inference.walks import RandomWalk

SHARE, DAYS, DELAY = st.floats(0.05, 0.9), st.floats(4.5, 12), st.sampled_from([0, 0.1, 0.25, 0.75, 1.5, 3])
WEEK = st.just([date(2021, 9, 13)])
VALUES = {
    **dict.fromkeys(["detection", "symptomatic_share", "sensitivity", "noncompliance", "early_share"], SHARE),
    **dict.fromkeys(["seeks_test_share", "reach", "within_group_share", "immune_campus", "immune_community"], SHARE),
    **dict.fromkeys(["latent_days", "presymptomatic_days", "symptomatic_days", "asymptomatic_days"], DAYS),
    **dict.fromkeys(["community_infectious_days", "positive_tail_days", "isolation_days", "quarantine_days"], DAYS),
    **dict.fromkeys(["r0", "unevenness", "superspreading", "never_tested_exposure", "contacts_per_case"], DAYS),
    "asymptomatic_infectiousness": SHARE,
    "transmission": st.just("constant"),
    **dict.fromkeys(["includes_campus", "includes_symptomatic", "exempt_vaccinated"], st.booleans()),
    **dict.fromkeys(["initial_cases", "outbreak_cases", "follow_up_weeks", "exempt_days"], st.integers(1, 30)),
    **dict.fromkeys(["import_dates", "unfitted_community", "unfitted_positives"], WEEK),
    **dict.fromkeys(["campus_population", "community_population"], st.integers(20_000, 90_000)),
    **dict.fromkeys(["name", "place"], st.just("Another")),
    "notes": st.just(["A note"]),
    "weeks": st.integers(2, 6),
    "start": st.just(date(2021, 9, 13)),
    "delay_days": DELAY,
    "specificity": st.floats(0.9, 1),
    "waning_days": st.floats(30, 900),
    "never_tested_share": st.floats(0, 0.4),
    "rounds_per_week": st.integers(1, 7),
    "weekly_change": st.floats(0.05, 2),
    "step_days": st.sampled_from([0.125, 0.25]),
    "stages": st.just({"latent": 1}),
    "cohort_days": st.just(["tue", "thu"]),
    "cohort_shares": st.just([0.6, 0.1, 0.1, 0.1, 0.1]),
    "rounding": st.just("floor"),
    "movement": st.sampled_from(["walk", "reverting", "learnt"]),
    "reporting": st.just("poisson"),
    "last_week": st.sampled_from(["complete", "partial"]),
    "engine": st.just("mixed"),
    "vaccination": st.fixed_dictionaries({"share": SHARE, "effectiveness": SHARE}),
    "calendar": st.builds(lambda cut: [{"start": date(2021, 9, 15), "contact_cut": cut}], SHARE),
    "scenarios": st.builds(lambda days, share: {"it": {"delay_days": days, "participation": share}}, DELAY, SHARE),
    "costs": st.just({"per_assay": 3}),
    "plan": st.builds(lambda days: {"delay_days": [days]}, DELAY),
    "prior": st.just({"symptomatic_days": [5, 9]}),
}
# Tables whose keys have names of their own above, and the settings that need another kind of study.
UNTRIED = {"campus", "community", "disease", "screening", "tracing", "model", "data", "groups", "outside_rate"}
UNTRIED |= {"carried", "covariates", "tracing_delay_days"}  # which have tests of their own
UNTRIED |= {"index_onset", "index_reported", "prophylaxis"}  # which test_outbreaks.py has
# The parameters that come or go with a setting, beside its own.
BRINGS = {
    "r0": {"beta_campus"},
    "initial_cases": {"initial_campus"},
    "import_dates": {"imports"},
    "never_tested_share": {"never_tested_exposure"},
    "reporting": {"dispersion_positives", "dispersion_community"},
    "prior": {"symptomatic_days"},
}
NOT_IN_THE_PAPER = ("early_share", "positive_tail_days", "asymptomatic_infectiousness")
OF_NO_FIT = {"name", "notes", "scenarios", "costs", "plan", "outbreak_cases", "follow_up_weeks"}
CHANGES = st.one_of([st.tuples(st.just(name), values) for name, values in VALUES.items()])


@pytest.fixture(scope="module", params=[None, "influenza", "paper"])
def study(make_study, request):
    form = {"course": "paper"} if request.param == "paper" else {"course": "detailed", "preset": request.param}
    return make_study([20, 30, 25, 40], cases=[200, 220, 250, 240], tracing={}, **form)


def resolved(study):
    found = {}
    for name, place in PLACES.items():
        if name not in UNTRIED - {"groups", "outside_rate"}:
            found[name] = (
                getattr(getattr(study.settings, place[0]), place[1]) if place[1:] else getattr(study.settings, name)
            )
    return found


def test_every_setting_is_tried():
    assert VALUES.keys() == PLACES.keys() - UNTRIED - FORM


@pytest.mark.parametrize("name", VALUES)
@settings(max_examples=3, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_a_setting_changes_no_other(study, name, data):
    change = {name: data.draw(VALUES[name])}
    if name in NOT_IN_THE_PAPER and study.model.course == "paper":
        with pytest.raises(cs.InputError, match=f"has no {name}"):
            study.replace(**change)
        return
    changed = study.replace(**change)
    before, after = resolved(study), resolved(changed)
    assert {key for key in before if before[key] != after[key]} <= {name, *BRINGS.get(name, ())}
    if name in OF_NO_FIT:
        assert (changed.specification, changed.programme) == (study.specification, study.programme)
    if name == "transmission":
        assert (changed.structure, changed.programme) == (study.structure, study.programme)
        return
    if name != "movement":
        assert changed.specification.is_ensemble == study.specification.is_ensemble
    old, new = study.full_prior.components, changed.full_prior.components
    assert old.keys() ^ new.keys() <= {name, *BRINGS.get(name, ())}
    for key in old.keys() & new.keys() - {name, *BRINGS.get(name, ())}:
        if isinstance(old[key], RandomWalk) and name != "movement":
            assert (old[key].lasting, old[key].persistence) == (new[key].lasting, new[key].persistence)
            assert old[key].step == new[key].step or name == "weekly_change"
        # A rate's prior is stated as a reproduction number, and a step sets the shortest period that can be run.
        if key not in CORE and name not in ("step_days", "stages"):
            assert old[key] == new[key], key


def test_a_larger_weekly_change_is_a_larger_step_of_the_same_kind(study):
    usual = study.full_prior.components["beta_campus"]
    larger = study.replace(weekly_change=2 * weekly_change(study, "beta_campus"))
    assert larger.full_prior.components["beta_campus"] == replace(usual, step=2 * usual.step)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(change=CHANGES)
def test_a_network_refuses_any_study_that_is_simulated_otherwise(study, change):
    assume(change[0] not in (*NOT_IN_THE_PAPER, "engine"))
    other, network = study.replace(**dict([change])), TrainedNetwork(design_of(study), "ode", None)
    counts = []
    for one in (study, other):
        problem = make_problem(one, "ode")
        counts.append(problem.simulate(problem.prior.to_values(problem.prior.sample(np.random.default_rng(1), 4)), 1))
    if change[0] in OF_NO_FIT:
        network._check_design(other)
    elif counts[0].shape != counts[1].shape or not np.allclose(*counts, rtol=1e-3):
        with pytest.raises(cs.InputError, match="another design"):
            network._check_design(other)


def test_a_network_names_the_cut_in_contacts_that_it_never_saw(liege):
    cut = liege.replace(calendar=[{"start": "2020-10-05", "contact_cut": 0.5}])
    for trained, asked in ((liege, cut), (cut, liege)):
        with pytest.raises(cs.InputError, match="not the same cuts in contacts"):
            TrainedNetwork(design_of(trained), "diffusion", None).draws(asked)
