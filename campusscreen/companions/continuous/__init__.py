"""Continuous screening of a campus in its city (Denoël et al., 2022, doi:10.1186/s13690-022-00801-w)."""

from campusscreen.companions.continuous import analyses
from campusscreen.companions.continuous.from_study import from_study
from campusscreen.companions.continuous.opinion import WHY_IT_DIFFERS, second_opinion
from campusscreen.companions.continuous.reproduction import reproduce
from campusscreen.companions.continuous.settings import Settings
from campusscreen.companions.pattern import Companion

__all__ = ["MODEL", "WHY_IT_DIFFERS", "second_opinion"]

MODEL = Companion(
    name="continuous",
    question="How many infections does screening prevent on a campus whose city has its own epidemic?",
    settings=Settings,
    analyses={
        "scenario": analyses.scenario,
        "alternatives": analyses.alternatives,
        "grid": analyses.grid,
        "threshold": analyses.threshold,
        "assumptions": analyses.assumptions,
        "fit": analyses.fit,
    },
    from_study=from_study,
    reproduce=reproduce,
)
