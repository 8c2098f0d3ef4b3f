"""Open a fit of format 2 under two rules that its model had, and did not record."""

from collections.abc import Sequence
from dataclasses import replace

from campusscreen.model.study import Study


def as_fitted(study: Study, remarks: Sequence[str]) -> Study:
    """Its tracing exempted a share of everyone, and only its remarks say which last counts it left out."""
    assert study.kept and study.kept.specification
    specification, tracing = study.kept.specification, study.settings.tracing
    if study.has_data and tracing and tracing.exempt_vaccinated:
        specification = replace(specification, structure=replace(specification.structure, exempts_evenly=True))
    left_out = " ".join(remark.partition("only partly reported: its ")[2] for remark in remarks)
    partial = tuple(
        track.key
        for track in study.observations.tracks
        if study.model.last_week == "partial" or any(f"{track.words}{end}" in left_out for end in (",", " and", " are"))
    )
    if study.observed_weeks < study.weeks:
        partial = ()  # its last week had nothing to leave out
    return replace(study, kept=study.kept._replace(specification=specification, partial=partial))
