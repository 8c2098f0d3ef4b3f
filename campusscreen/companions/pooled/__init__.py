"""Household-pooled universal testing, after Libin et al. (2021)."""

from campusscreen.companions.pattern import Companion
from campusscreen.companions.pooled import analyses, calculators
from campusscreen.companions.pooled.from_study import from_study
from campusscreen.companions.pooled.reproduction import reproduce
from campusscreen.companions.pooled.settings import Settings

MODEL = Companion(
    name="pooled",
    question="With few assays, can household pools screen everyone, and whom should a positive pool isolate?",
    settings=Settings,
    analyses={
        "strategies": analyses.strategies,
        "vary": analyses.vary,
        "design": calculators.design,
        "two-stage": calculators.two_stage_costs,
        "growth": analyses.growth,
    },
    from_study=from_study,
    reproduce=reproduce,
)

__all__ = ["MODEL"]
