"""Outbreaks in residence halls: the agent-based model of Xi and Chan (2021), with screening added."""

from campusscreen.companions.dormitory.analyses import ANALYSES
from campusscreen.companions.dormitory.from_study import from_study
from campusscreen.companions.dormitory.reproduction import reproduce
from campusscreen.companions.dormitory.settings import Settings
from campusscreen.companions.pattern import Companion

MODEL = Companion(
    name="dormitory",
    question=(
        "In the residences, how likely is an outbreak, where do infections happen, "
        "and what do masks, cleaning, visits and screening change?"
    ),
    settings=Settings,
    analyses=ANALYSES,
    from_study=from_study,
    reproduce=reproduce,
)
