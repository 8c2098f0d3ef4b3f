"""The figures of a fit's report, by the names of their files."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from campusscreen.model.observations import Track
from campusscreen.model.study import Study
from campusscreen.report.count_figures import draw_counts, draw_nowcast, draw_reproduction, draw_sources, figure_name
from campusscreen.report.effect_figures import draw_assumptions, draw_outbreaks, draw_running
from campusscreen.report.findings import Findings
from campusscreen.report.plots import main_parameters, plot_corner

_OTHERS = (
    *("infections", "averted", "community-averted", "sources", "outbreaks", "beds"),
    *("reproduction-campus", "reproduction-community", "corner", "assumptions", "movement"),
)


def count_figure_names(study: Study) -> list[str]:
    """Return a name for each track."""
    groups = list(study.campus.groups)
    names = (figure_name(track.series.name, track.rows.group, groups) for track in study.observations.tracks)
    # A disease's own series may have the name of another figure.
    return [
        f"series-{name}"
        if name.lower() in _OTHERS or name.lower().startswith(("forecast", "nowcast", "plan"))
        else name
        for name in names
    ]


def nowcast_name(study: Study, track: Track) -> str:
    return f"nowcast-{figure_name(track.series.name, track.rows.group, list(study.campus.groups))}"


def possible_names(study: Study) -> list[str]:
    late = (nowcast_name(study, track) for track in study.observations.tracks if track.rows.may_be_short)
    return [*count_figure_names(study), *late, *_OTHERS]


def drawings(findings: Findings) -> dict[str, Callable[[], Figure]]:
    """Return a function that draws each figure, so that each can fail alone."""
    fit, study, course, comparison = findings.fit, findings.fit.study, findings.course, findings.comparison
    weeks, weekly = study.week_starts, comparison.weekly
    tracks = zip(count_figure_names(study), fit.problem.tracks, strict=True)
    figures: dict[str, Callable[[], Figure]] = {name: partial(draw_counts, fit, track) for name, track in tracks}
    figures |= {nowcast_name(study, one.track): partial(draw_nowcast, fit, one) for one in fit.nowcasts}
    if study.has_data:
        figures["infections"] = partial(draw_running, weekly, "campus_infections")
        figures["sources"] = partial(draw_sources, course, weeks, study.community is not None)
    else:
        sizes = {name: comparison.outcomes(name)["campus_infections"] for name in comparison.policies if name != "none"}
        figures["outbreaks"] = partial(draw_outbreaks, sizes, study.outbreak_cases)
    if study.has_data and (findings.was_screened or study.scenarios):
        figures["averted"] = partial(draw_running, weekly, "averted")
        if study.community:
            figures["community-averted"] = partial(draw_running, weekly, "community_averted")
    figures["beds"] = partial(draw_running, weekly.dropna(subset="beds"), "beds", study.settings.plan.max_beds)
    on_campus = {"With screening": course.effective["campus"]} if findings.was_screened else {}
    on_campus["Without" if on_campus else "Campus"] = course.effective["campus_unscreened"]
    figures["reproduction-campus"] = partial(draw_reproduction, on_campus, weeks, "Reproduction number on campus")
    if study.community:
        in_town, title = {"Community": course.effective["community"]}, "Reproduction number in the community"
        figures["reproduction-community"] = partial(draw_reproduction, in_town, weeks, title)
    if study.has_data and main_parameters(fit)[0]:
        figures["corner"] = partial(plot_corner, fit, None, None)
    if findings.assumptions is not None:
        figures["assumptions"] = partial(draw_assumptions, findings.assumptions, study.end)
    return figures
