"""The inputs of Denoël et al. (2022), and the values chosen where the paper gives none."""

from datetime import date
from typing import Any

START = date(2020, 9, 1)
CAMPUS = 30_000
REPORT_DAY = 93
# Calibration: the whole number that brings the uninfected without screening closest to the published 7,315.
INITIAL_INFECTIOUS = 19
# The paper's date is 28 September. Starting a week later is a calibration to its Table 3.
SCREENING_START = {"stated": 27, "matched": 34}
# Screening has stopped in the last two windows, so the campus takes the city's reproduction number there.
SHARED_WINDOWS = 2

# Table 2, as (estimate, low, high).
R0_COMMUNITY = {
    "A": ((1.77, 1.71, 1.83), (2.92, 2.70, 3.15), (1.85, 1.77, 1.92), (0.66, 0.64, 0.68)),
    "B": ((1.67, 1.60, 1.75), (2.54, 2.33, 2.75), (1.73, 1.66, 1.79), (0.64, 0.62, 0.66)),
    "C": ((1.58, 1.50, 1.67), (2.18, 1.99, 2.37), (1.62, 1.56, 1.68), (0.62, 0.60, 0.65)),
}
R0_CAMPUS = {
    "A": ((3.02, 2.97, 3.07), (3.85, 3.64, 4.06)),
    "B": ((2.71, 2.66, 2.76), (3.77, 3.57, 3.98)),
    "C": ((2.49, 2.44, 2.55), (3.69, 3.49, 3.88)),
}
_COUPLING_AND_SIZE_RATIO = {"A": (0, 380), "B": (0.25, 20), "C": (0.5, 20)}


def scenario(name: str) -> dict[str, Any]:
    """Return the settings of one row of Table 2."""
    coupling, size_ratio = _COUPLING_AND_SIZE_RATIO[name]
    city, campus = (tuple(value for value, _, _ in rows[name]) for rows in (R0_COMMUNITY, R0_CAMPUS))
    return {
        "coupling": coupling,
        "community_population": size_ratio * CAMPUS,
        "r0_community": city,
        "r0": campus + city[-SHARED_WINDOWS:],
    }
