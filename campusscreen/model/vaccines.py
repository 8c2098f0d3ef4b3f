"""Who has had how many doses, and what those do."""

from typing import NamedTuple

from campusscreen.diseases.preset import middles
from campusscreen.errors import InputError
from campusscreen.limits import ROUNDING_ERROR
from campusscreen.study.sections import Vaccination, refuse_other_groups
from campusscreen.study.stated import StatedStudy
from simulator.hybrid.description import Dose
from simulator.hybrid.quantities import Amount, as_quantity, larger, parameter

# A dose that does nothing still marks its people as vaccinated.
_LEAST_EFFECT = 1e-6


class Coverage(NamedTuple):
    """A group's shares with a dose or more and with two, and the infections that those prevent on average.

    A vaccine that is all-or-nothing makes that share immune. A leaky one gives its `doses` to the susceptible.
    """

    share: Amount = 0
    two_doses: float = 0
    protection: Amount = 0
    doses: tuple[Dose, ...] = ()

    @property
    def immune(self) -> Amount:
        return 0 if self.doses else self.protection


def typical(study: StatedStudy, amount: Amount) -> float:
    """Return an amount at the medians of the study's priors."""
    return as_quantity(amount).value(middles(study.prior)).item()


def coverage_of(study: StatedStudy, group: str) -> Coverage:
    stated = study.settings.vaccination
    return _given(study, stated, group, Coverage(), f"{study.source}, [vaccination]") if stated else Coverage()


def after_campaign(study: StatedStudy, campaign: Vaccination, group: str, place: str) -> Coverage:
    """Return the coverage that a campaign reaches, with only its own doses."""
    own = study.settings.vaccination
    if own and campaign.leaky not in (None, _setting(study, own, "leaky")):
        raise InputError(f"{place} leaky: a campaign's vaccine works as the study's does. Set it under [vaccination].")
    return _given(study, campaign, group, coverage_of(study, group), place)


def _given(study: StatedStudy, stated: Vaccination, group: str, before: Coverage, place: str) -> Coverage:
    goal, twice = (_share(study, stated, name, group, place) for name in ("share", "two_doses"))
    twice = before.two_doses if twice is None else twice
    share: Amount = larger(before.share, twice) if goal is None else goal
    if stated is study.settings.vaccination and "vaccinated_share" in study.prior:
        share = parameter("vaccinated_share")
    had, reached = typical(study, before.share), typical(study, share)
    if reached < had or twice < before.two_doses:
        had, reached = (had, reached) if reached < had else (before.two_doses, twice)
        raise InputError(
            f"{place}: {had:.0%} are vaccinated already, and a campaign cannot bring that down to {reached:.0%}. "
            "Give the share that it reaches in all."
        )
    if twice > reached + ROUNDING_ERROR:
        raise InputError(
            f"{place} two_doses: {twice:.0%} is more than the {reached:.0%} who have any dose. Correct one."
        )
    first = _effectiveness(study, stated, "effectiveness", place)
    second = _effectiveness(study, stated, "two_dose_effectiveness", place) if twice > before.two_doses else first
    if (two := typical(study, second)) < (one := typical(study, first)):
        raise InputError(f"{place}: two doses, at {two:g}, would do less than one, at {one:g}. State both.")
    share = larger(before.share, share)
    protection = before.protection + (share - before.share) * first + (twice - before.two_doses) * (second - first)
    if not _setting(study, stated, "leaky"):
        return Coverage(share, twice, protection)
    once = 1 - larger(first, _LEAST_EFFECT)
    doses = [Dose((share - before.share) / larger(1e-9, 1 - before.share), 1, once)]
    if twice > before.two_doses:
        again = (twice - before.two_doses) / (share - before.two_doses)
        levels = dict.fromkeys([once, *(dose.after for dose in before.doses[:1])])
        doses += [Dose(again, level, 1 - larger(second, _LEAST_EFFECT)) for level in levels]
    return Coverage(share, twice, protection, tuple(doses))


def _share(study: StatedStudy, stated: Vaccination, name: str, group: str, place: str) -> float | None:
    shares = getattr(stated, name)
    refuse_other_groups(shares, study.campus.groups, f"{place} {name}", "share")
    return shares.get(group) if isinstance(shares, dict) else shares


def _setting(study: StatedStudy, stated: Vaccination, name: str) -> float | None:
    tables = (stated, study.settings.vaccination, study.infection.preset.file.defaults)
    return next((getattr(table, name) for table in tables if table and getattr(table, name) is not None), None)


def _effectiveness(study: StatedStudy, stated: Vaccination, name: str, place: str) -> Amount:
    if name in study.prior and (stated is study.settings.vaccination or getattr(stated, name) is None):
        return parameter(name)
    if (found := _setting(study, stated, name)) is None:
        raise InputError(f"{place} {name}: this is required, and is missing. Add it.")
    return found
