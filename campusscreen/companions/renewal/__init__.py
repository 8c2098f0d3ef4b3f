"""Repeat testing by age of infection (Chang, Crawford and Kaplan, 2020)."""

from campusscreen.companions.pattern import Companion
from campusscreen.companions.renewal.analyses import ANALYSES
from campusscreen.companions.renewal.from_study import WHY_IT_DIFFERS, from_study, second_opinion
from campusscreen.companions.renewal.reproduction import reproduce
from campusscreen.companions.renewal.settings import RenewalSettings

__all__ = ["MODEL", "WHY_IT_DIFFERS", "second_opinion"]

MODEL = Companion(
    name="renewal",
    question="How often must we test, what R0 can the plan hold, and how many beds does it need?",
    settings=RenewalSettings,
    analyses=ANALYSES,
    from_study=from_study,
    reproduce=reproduce,
)
