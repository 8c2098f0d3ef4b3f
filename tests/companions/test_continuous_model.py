"""The equations, against independent check values, closed forms and conservation."""

import numpy as np
import pytest
from scipy.optimize import brentq

from campusscreen import InputError
from campusscreen.companions.continuous import MODEL
from campusscreen.companions.continuous.running import epidemic_of, screening_of
from campusscreen.companions.continuous.settings import Settings
from simulator.continuous.misfit import still_infectious
from simulator.continuous.model import run

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")

# Nobody is infected from outside, and so few inside that the epidemic stays exponential.
CLOSED = {"coupling": 0, "change_days": [], "r0_community": 0, "initial_campus": 1e-12, "specificity": 1}
ALL_TERM = {"days": 200, "screening_start": 0, "screening_stop": 200}


def course_of(**changes):
    settings = Settings(**changes)
    return run(epidemic_of(settings), screening_of(settings))


def random_settings(seed):
    rng = np.random.default_rng(seed)
    return {
        "campus_population": int(10 ** rng.uniform(1, 6)),
        "r0": rng.uniform(0, 4, 4),
        "r0_community": rng.uniform(0, 3, 4),
        "latent_days": rng.uniform(1, 6),
        "specificity": rng.uniform(0.8, 1),
        "participation": rng.uniform(0, 1, 5),
        **{name: rng.uniform(0, 0.5) for name in ("coupling", "immune_campus", "contact_cut", "fatality_share")},
    }


@pytest.mark.parametrize(
    ("day", "campus", "city"),
    [
        (1, (29955.4407, 19.2259, 23.3946, 0, 0, 0.5816, 1.3571, 0), 0.00077982),
        (35, (27096.8110, 701.0622, 1131.0069, 8.9209, 19.8537, 196.5001, 845.7872, 0.0581), 0.00519054),
        (59, (11842.3872, 1409.9521, 4956.8644, 13.3113, 865.1841, 1773.6966, 9137.8544, 0.75), 0.03801547),
        (93, (8703.3102, 53.88, 600.8796, 0, 22.2758, 835.8989, 19781.0806, 2.675), 0.01715399),
    ],
)
def test_the_trajectory_matches_an_independent_implementation(day, campus, city):
    course = course_of(preset="matched")
    assert course.states[day, :8] == pytest.approx(campus, abs=0.001)
    assert course["community_infectious"][day] == pytest.approx(city, abs=1e-7)


@pytest.mark.parametrize(
    ("preset", "uninfected", "tests"),
    [
        ("matched", (7335.3, 8703.3, 13577.5, 10578.9, 10129.1, 18661.5), 23358),
        ("stated", (7335.3, 9167.8, 15757.1, 10578.9, 11110.9, 21764.6), 30121),
    ],
)
def test_the_six_cases_match_their_check_values(preset, uninfected, tests):
    table = MODEL(analysis="alternatives", preset=preset).table
    assert list(table["uninfected"]) == pytest.approx(uninfected, abs=0.1)
    assert list(table["averted"]) == pytest.approx(np.subtract(uninfected, uninfected[0]), abs=0.2)
    assert table.loc["programme", "tests"] == pytest.approx(tests, abs=1)


def test_the_appendices_match_their_check_values():
    averted = MODEL(analysis="assumptions", preset="matched").table.set_index(["assumption", "value"])["averted"]
    checks = {
        "size_ratio": {10: 1327.5, 100: 1402.0},
        "coupling": {0.2: 1433.2, 0.4: 1170.6},
        "specificity": {0.9: 1426.1},
        "sensitivity": {0.75: 1583.6, 0.85: 1800.4, 0.95: 2018.4},
    }
    for name, values in checks.items():
        assert {value: averted[name][value] for value in values} == pytest.approx(values, abs=0.1)


def test_the_city_peaks_alike_in_the_three_scenarios_only_if_contacts_balance():
    def peaks(**changes):
        courses = [course_of(preset="matched", paper_scenario=name, **changes) for name in "ABC"]
        return [100 * course["community_infectious"].max() for course in courses]

    assert peaks() == pytest.approx([4.6, 4.8, 4.9], abs=0.05)
    assert peaks(beta_outward=0) == pytest.approx([4.6, 2.8, 1.7], abs=0.05)


@pytest.mark.parametrize("seed", range(20))
def test_people_are_conserved_and_infections_are_those_who_left_the_uninfected(seed):
    settings = random_settings(seed)
    course = course_of(**settings)
    assert course.breakdown() is None
    assert course.states[:, :8].sum(axis=1) == pytest.approx(settings["campus_population"], abs=1e-6)
    assert course.states[:, 8:].sum(axis=1) == pytest.approx(1, abs=1e-12)
    never_infected = course["uninfected"] + course["isolated_in_error"]
    assert -np.diff(never_infected) == pytest.approx(course["campus_infections"], abs=1e-8)


def test_without_coupling_the_city_does_not_reach_the_campus():
    quiet, raging = (course_of(coupling=0, r0_community=r0).states[:, :8] for r0 in (0, 4))
    assert (quiet == raging).all()


def test_participation_and_frequency_act_only_through_their_product():
    assert course_of(participation=0.2, rounds_per_week=3).states == pytest.approx(course_of(participation=0.6).states)


def test_a_cut_in_contacts_is_a_lower_r0_that_leaves_imports_alone():
    common = {**ALL_TERM, "beta_cross": 0.05}
    assert course_of(r0=3, contact_cut=0.5, **common).states == pytest.approx(course_of(r0=1.5, **common).states)


def test_the_final_size_solves_the_classical_equation():
    # With no symptoms nobody isolates, and long periods make the daily step small.
    slow = {"days": 728, "symptomatic_share": 0, "recovery_days": 20, "participation": 0}
    course = course_of(**{**CLOSED, "initial_campus": 1e-4}, **slow, r0=2.5)
    attack = brentq(lambda share: 1 - share - np.exp(-2.5 * share), 0.1, 1)
    assert course["campus_infections"].sum() / 30000 == pytest.approx(attack, rel=0.01)


@pytest.mark.parametrize("changes", [{}, {"participation": 1}, {"contact_cut": 0.3, "immune_campus": 0.2}])
def test_spread_grows_just_above_the_limit_and_fades_just_below(changes):
    common = {**CLOSED, **ALL_TERM, **changes}
    limit = MODEL(analysis="threshold", r0=1, **common).table["r0_limit"][0]
    below, above = (course_of(r0=factor * limit, **common)["infectious"] for factor in (0.999, 1.001))
    assert below[-1] < below[-2]
    assert above[-1] > above[-2]


@pytest.mark.parametrize("name", ["participation", "rounds_per_week"])
def test_the_testing_needed_puts_the_limit_at_r0(name):
    table = MODEL(analysis="threshold", r0=[0.8, 1.5, 1.5, 20]).table
    needed = table[f"{name}_needed"]
    assert table["r0_limit"][0] == pytest.approx(1.206, abs=0.001)
    assert needed[0] == 0
    assert np.isnan(needed[3])
    assert MODEL(analysis="threshold", **{name: needed[1]}).table["r0_limit"][0] == pytest.approx(1.5)


def test_heavy_testing_stops_with_the_day_and_the_cause():
    with pytest.raises(InputError, match=r"negative on day 37.*hybrid model"):
        MODEL(preset="matched", participation=1, rounds_per_week=7)
    assert course_of(preset="matched", participation=1, rounds_per_week=3.5, sensitivity=1).breakdown() is None


def test_a_campus_where_nobody_mixes_has_no_spread():
    everyone_in_error = {"participation": 1, "rounds_per_week": 7, "specificity": 0, "screening_start": 0}
    course = course_of(**everyone_in_error, screening_stop=1, initial_campus=0, initial_community=0)
    assert course["isolated_in_error"][1] == 30000
    assert (course["campus_infections"] == 0).all()


def test_steady_cases_give_the_closed_form_prevalence():
    assert still_infectious(np.full(300, 1000 / 0.3), 5 / 49)[-1] == pytest.approx(32666.7, abs=0.1)
