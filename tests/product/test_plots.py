"""The plots that a modeller builds on."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import campusscreen as cs

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")


def test_a_predictive_plot_draws_the_chosen_series_on_the_callers_axes(default_fit):
    axis = Figure().subplots()
    assert default_fit.plot_predictive("community_cases", ax=axis) is axis.figure
    rows = default_fit.predictive.query("series == 'community_cases'")
    assert [line.get_ydata().tolist() for line in axis.lines] == [rows["q50"].tolist(), rows["observed"].tolist()]
    assert len(default_fit.plot_predictive().axes) == 2


def test_prior_and_posterior_are_drawn_where_their_draws_are(default_fit):
    axes = Figure().subplots(1, 2)
    default_fit.plot_prior_posterior(["beta_community", "sensitivity"], ax=axes)
    assert axes[0].get_xlabel() == "beta_community\n2021-10-04"

    def median(patch):
        heights, edges, _ = patch.get_data()
        return np.interp(0.5, heights.cumsum() / heights.sum(), edges[1:])

    assert median(axes[1].patches[0]) == pytest.approx(0.76, abs=0.01)
    assert median(axes[0].patches[1]) == pytest.approx(
        default_fit.draws["beta_community[2021-10-04]"].median(), rel=0.02
    )


def test_a_corner_plot_takes_the_callers_square(default_fit):
    axes = Figure().subplots(2, 2)
    default_fit.plot_corner(["beta_campus[2021-09-13]", "beta_cross"], ax=axes)
    assert not axes[0, 1].get_visible() and axes[1, 0].get_ylabel() == "beta_cross"


@pytest.mark.slow
def test_a_corner_plot_by_groups_has_every_main_parameter_and_no_label_on_another():
    groups = {"first-year undergraduates in halls": 5000, "graduate": 3000, "staff": 7000}
    study = cs.load_study("influenza").replace(
        campus_population=15_000, groups=groups, weeks=2, initial_cases=None, vaccination=None, scenarios=None
    )
    figure = cs.fit(study, progress=False).plot_corner()
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    across = [axis.get_xlabel().split("\n")[0] for axis in figure.axes if axis.get_xlabel()]
    assert across == [*["initial_campus"] * 3, *["beta_campus"] * 3, "within_group_share"]
    labels = [side.label for axis in figure.axes for side in (axis.xaxis, axis.yaxis) if side.label.get_text()]
    boxes = [label.get_window_extent(renderer) for label in labels]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.parametrize(
    ("plot", "arguments", "words"),
    [
        ("plot_predictive", ["positive"], 'no "positive".*"positives"'),
        ("plot_predictive", [None, "left"], "expected matplotlib Axes"),
        ("plot_prior_posterior", [[]], "expected a name"),
        ("plot_corner", [["beta_cross", "latent_days"], Figure().subplots()], "expected 4 Axes"),
    ],
)
def test_a_bad_choice_is_refused(default_fit, plot, arguments, words):
    with pytest.raises(cs.InputError, match=words):
        getattr(default_fit, plot)(*arguments)
