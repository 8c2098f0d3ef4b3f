"""The model's equations. The step of one day and the one-day wait for a result are part of the model."""

import numpy as np

from simulator.compiling import kernel

# In persons. The paper calls them U, E, A, F, T, S, R and D.
CAMPUS_STATES = (
    *("uninfected", "exposed", "infectious", "isolated_in_error"),
    *("isolated_by_test", "symptomatic", "recovered", "dead"),
)
# As shares of the community.
COMMUNITY_STATES = ("community_susceptible", "community_exposed", "community_infectious", "community_removed")
STATES = (*CAMPUS_STATES, *COMMUNITY_STATES)
# In persons a day. Community onsets are people who become infectious, whether or not they are reported.
FLOWS = (
    *("campus_infections", "imported_infections", "tests", "true_positives"),
    *("false_positives", "symptom_exits", "community_onsets"),
)


@kernel
def advance(
    rates: tuple[float, ...], community: float, daily: np.ndarray, states: np.ndarray, flows: np.ndarray
) -> None:
    """Fill `flows` (day, FLOWS) and `states` (day + 1, STATES) from the first row of `states`."""
    incubation, onset, recovery, death, release, removal = rates
    for day in range(len(flows)):
        today, yesterday, tomorrow = states[day], states[max(day - 1, 0)], states[day + 1]
        uninfected, exposed, infectious, in_error, caught, sick, recovered, dead = today[:8]
        city_susceptible, city_exposed, city_infectious, city_removed = today[8:]
        within, inward, in_city, outward, testing, sensitivity, specificity = daily[day]

        mixing = uninfected + exposed + infectious + recovered
        prevalence = infectious / mixing if mixing > 0 else 0.0
        imported = inward * city_infectious * uninfected
        infected = within * prevalence * uninfected + imported
        city_infected = (in_city * city_infectious + outward * prevalence) * city_susceptible
        true_positives = testing * sensitivity * yesterday[2]
        false_positives = testing * (1 - specificity) * yesterday[0]

        tomorrow[0] = uninfected - infected - false_positives + release * in_error
        tomorrow[1] = exposed + infected - incubation * exposed
        tomorrow[2] = infectious + incubation * exposed - (onset + recovery) * infectious - true_positives
        tomorrow[3] = in_error + false_positives - release * in_error
        tomorrow[4] = caught + true_positives - (onset + recovery) * caught
        tomorrow[5] = sick + onset * (infectious + caught) - (death + recovery) * sick
        tomorrow[6] = recovered + recovery * (infectious + caught + sick)
        tomorrow[7] = dead + death * sick
        tomorrow[8] = city_susceptible - city_infected
        tomorrow[9] = city_exposed + city_infected - incubation * city_exposed
        tomorrow[10] = city_infectious + incubation * city_exposed - removal * city_infectious
        tomorrow[11] = city_removed + removal * city_infectious

        flows[day, 0] = infected
        flows[day, 1] = imported
        flows[day, 2] = testing * (yesterday[0] + yesterday[1] + yesterday[2] + yesterday[6])
        flows[day, 3] = true_positives
        flows[day, 4] = false_positives
        flows[day, 5] = onset * infectious
        flows[day, 6] = incubation * city_exposed * community
