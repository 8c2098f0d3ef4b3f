"""Which row of which table holds what. Every table has a column per run."""

from typing import NamedTuple

import numpy as np

from simulator.hybrid.model import SCALAR_PARAMETERS, Structure

(
    INITIAL_COMMUNITY,
    INITIAL_CAMPUS,
    BETA_CROSS,
    LATENT_DAYS,
    PRESYMPTOMATIC_DAYS,
    SYMPTOMATIC_DAYS,
    ASYMPTOMATIC_DAYS,
    COMMUNITY_INFECTIOUS_DAYS,
    SYMPTOMATIC_SHARE,
    SENSITIVITY,
    SPECIFICITY,
    NONCOMPLIANCE,
    DETECTION,
    IMMUNE_COMMUNITY,
    IMMUNE_CAMPUS,
    DISPERSION_COMMUNITY,
    DISPERSION_POSITIVES,
) = range(len(SCALAR_PARAMETERS))

# Summed over a day or a week.
FLOWS = (
    "community_infections",
    "community_onsets",
    "infections_from_campus",
    "infections_from_community",
    "infections_imported",
    "screened_positives",
    "expected_screened_positives",
    "expected_false_positives",
    "unscreened_symptomatic",
    "entering_isolation",
    "assays",
)
(
    COMMUNITY_INFECTIONS,
    COMMUNITY_ONSETS,
    FROM_CAMPUS,
    FROM_COMMUNITY,
    IMPORTED,
    SCREENED,
    EXPECTED_SCREENED,
    EXPECTED_FALSE,
    UNSCREENED_SYMPTOMATIC,
    ENTERING_ISOLATION,
    ASSAYS,
) = range(len(FLOWS))
FLOW_COUNT = len(FLOWS)

# Weekly counts as a dashboard shows them, and their means given the path of the epidemic.
REPORTS = ("positives", "community_cases", "expected_positives", "expected_community_cases")
POSITIVES, COMMUNITY_CASES, EXPECTED_POSITIVES, EXPECTED_COMMUNITY_CASES = range(len(REPORTS))
REPORT_COUNT = len(REPORTS)

# People at the end of a day. These are also the first rows of the state.
STOCKS = (
    "susceptible",
    "exposed",
    "free_infectious",
    "waiting",
    "isolated",
    "symptomatic",
    "community_susceptible",
    "community_exposed",
    "community_infectious",
)
(
    SUSCEPTIBLE,
    EXPOSED,
    FREE,
    WAITING,
    ISOLATED,
    SYMPTOMATIC,
    COMMUNITY_SUSCEPTIBLE,
    COMMUNITY_EXPOSED,
    COMMUNITY_INFECTIOUS,
) = range(len(STOCKS))
STOCK_COUNT = len(STOCKS)

ENGINES = ("ode", "diffusion", "mixed", "jump")
ODE, DIFFUSION, MIXED, JUMP = range(len(ENGINES))


class Layout(NamedTuple):
    """The structure as kernels take it, with the first row of each chain in the state.

    A block is a presymptomatic chain followed by an asymptomatic one. The slots' blocks come last, so that
    a programme with more of them renumbers no other row: a row's number is also its noise stream.
    """

    campus: float
    community: float
    steps_per_day: int
    presymptomatic_stages: int
    symptomatic_stages: int
    asymptomatic_stages: int
    community_stages: int
    block_rows: int
    untested_groups: int
    community_chain: int
    symptomatic_chain: int
    isolated_block: int
    free_blocks: int
    slot_blocks: int
    floor_rounding: bool
    positives_include_symptomatic: bool
    community_includes_campus: bool


def lay_out(structure: Structure) -> Layout:
    stages = structure.stages
    block_rows = stages.presymptomatic + stages.asymptomatic
    isolated_block = STOCK_COUNT + stages.community + stages.symptomatic
    return Layout(
        campus=float(structure.campus),
        community=float(structure.community),
        steps_per_day=structure.steps_per_day,
        presymptomatic_stages=stages.presymptomatic,
        symptomatic_stages=stages.symptomatic,
        asymptomatic_stages=stages.asymptomatic,
        community_stages=stages.community,
        block_rows=block_rows,
        untested_groups=len(structure.group_shares) - len(structure.cohort_shares),
        community_chain=STOCK_COUNT,
        symptomatic_chain=STOCK_COUNT + stages.community,
        isolated_block=isolated_block,
        free_blocks=isolated_block + block_rows,
        slot_blocks=isolated_block + block_rows * (1 + len(structure.group_shares)),
        floor_rounding=structure.floor_rounding,
        positives_include_symptomatic=structure.positives_include_symptomatic,
        community_includes_campus=structure.community_includes_campus,
    )


class Task(NamedTuple):
    """What all runs of one call share. `due` is what `held_slots` gives at the start of each week."""

    first_week: int
    last_week: int
    engine: int
    follow_confined: bool
    seed: np.ndarray
    group_shares: np.ndarray
    import_days: np.ndarray
    due: np.ndarray


class Tables(NamedTuple):
    """A kernel's inputs and outputs. `daily` and `states` have no rows when they are not wanted."""

    scalars: np.ndarray
    beta_community: np.ndarray
    beta_campus: np.ndarray
    imports: np.ndarray
    noise: np.ndarray  # (week, run): the bits of the run number whose noise is used
    states: np.ndarray
    flows: np.ndarray  # (week, flow, run)
    reports: np.ndarray  # (week, report, run)
    daily: np.ndarray  # (day, flow then stock, run)
