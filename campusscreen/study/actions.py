"""Campaigns, tracing, prophylaxis and isolation in words. Policies that differ in any setting read differently."""

from collections.abc import Mapping
from typing import Any

from campusscreen.schema import Section
from campusscreen.study.policy import Policy
from campusscreen.study.stated import StatedStudy
from campusscreen.wording import describe_days, describe_stay, join

_WORDS = {
    "share": "{} vaccinated",
    "two_doses": "{} with two doses",
    "effectiveness": "{} effective",
    "two_dose_effectiveness": "{} effective with two doses",
    "quarantine_days": "{} of quarantine",
    "delay_days": "a delay of {}",
    "reach": "{} of infected contacts reached",
    "contacts_per_case": "{} contacts a case",
    "uptake": "{} uptake",
    "within_days": "within {} of exposure",
    "immunises": "{} of the uninfected immunised",
}
_FLAGS = {"leaky": ("all-or-nothing", "leaky"), "exempt_vaccinated": ("nobody exempt", "the vaccinated exempt")}


def actions_in_words(policy: Policy) -> dict[str, str]:
    """Return the words for each of those that the policy has, by its key."""
    found = {}
    if policy.vaccination:
        found["vaccination"] = _described("a vaccination campaign", policy.vaccination)
    if tracing := policy.tracing:
        is_off = tracing.quarantine_days == 0 and len(tracing.model_fields_set) == 1
        found["tracing"] = "no quarantine of contacts" if is_off else _described("tracing", tracing)
    if dose := policy.prophylaxis:
        found["prophylaxis"] = "no prophylaxis" if dose.uptake == 0 else _described("prophylaxis for contacts", dose)
    return found


def _described(action: str, table: Section) -> str:
    stated = [(name, value) for name, value in table if name in table.model_fields_set and value is not None]
    parts = [
        _FLAGS[name][value] if name in _FLAGS else _WORDS[name].format(_spelt(name, value)) for name, value in stated
    ]
    return f"{action} ({', '.join(parts)})" if parts else action


def _spelt(name: str, value: Any) -> str:
    if isinstance(value, Mapping):
        return join(f"{_spelt(name, share)} of {group}" for group, share in value.items())
    if name.endswith("_days"):
        return describe_days(value)
    return f"{value:g}" if name == "contacts_per_case" else f"{value * 100:.6g}%"


def stay_in_words(study: StatedStudy) -> str:
    if any(entry.isolation_days is not None for entry in study.settings.calendar):
        return "with the stays that the calendar gives"
    return (
        "with stays of uncertain length"
        if "isolation_days" in study.prior
        else describe_stay(study.screening.stay_days)
    )
