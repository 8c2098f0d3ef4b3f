"""The figures of a fit's report, by the names of their files."""

from matplotlib.figure import Figure

from campusscreen.report import count_figures, effect_figures
from campusscreen.report.corner import draw_corner
from campusscreen.report.findings import Findings
from campusscreen.study.priors import CORE

NAMES = (
    *("positives", "community-cases", "infections", "averted", "community-averted", "sources"),
    *("reproduction-campus", "reproduction-community", "corner", "assumptions", "movement"),
)


def draw_figures(findings: Findings) -> dict[str, Figure]:
    fit, course, weekly = findings.fit, findings.course, findings.comparison.weekly
    weeks, draws = fit.study.week_starts, fit.draws
    on_campus = {
        "With screening": course.effective["campus"],
        "Without": course.effective["campus_unscreened"],
    }
    # A weekly rate is shown by its last week.
    corner = draws.iloc[:, [fit.problem.prior.columns[name].stop - 1 for name in CORE]]
    figures = {
        **{series.replace("_", "-"): count_figures.draw_counts(fit, series) for series in fit.series},
        "infections": effect_figures.draw_running(weekly, "campus_infections"),
        "averted": effect_figures.draw_running(weekly, "averted"),
        "community-averted": effect_figures.draw_running(weekly, "community_averted"),
        "sources": count_figures.draw_sources(course, weeks),
        "reproduction-campus": count_figures.draw_reproduction(on_campus, weeks, "Reproduction number on campus"),
        "reproduction-community": count_figures.draw_reproduction(
            {"Community": course.effective["community"]}, weeks, "Reproduction number in the community"
        ),
        "corner": draw_corner(corner),
    }
    if findings.assumptions is not None:
        figures["assumptions"] = effect_figures.draw_assumptions(findings.assumptions, fit.study.end)
    return figures
