"""What a plan costs, in seconds."""

from __future__ import annotations

from planners.anneal.draft import Draft
from planners.anneal.problem import Problem
from sar_gym.compiled.jit import helper

_POWER = 16  # of the norm that stands in for the makespan
_MEAN_END = 0.05  # weight of the routes' mean end, which frees carriers for what comes
_MEAN_BURN = 0.04  # and of the mean time for which a fire burns, which makes failures cheaper


@helper
def route_cost(draft: Draft) -> float:
    """The makespan, softened so that it pays to shorten any of the last routes to end."""
    powers = total = 0.0
    for route in draft.routes:
        powers, total = powers + route.end**_POWER, total + route.end
    return powers ** (1 / _POWER) + _MEAN_END * total / len(draft.routes)


@helper
def job_cost(problem: Problem, draft: Draft) -> float:
    """A little for fires that burn long, and more than any route for a job that is left undone."""
    terms, cost = problem.terms, 0.0
    for site in range(terms.first_victim, terms.sites):
        outcome = draft.outcomes[site]
        if site >= terms.first_fire:
            cost += _MEAN_BURN * outcome.time / (terms.sites - terms.first_fire)
        if outcome.left > 0:
            cost += terms.time_limit * (1 + outcome.left / problem.places[site].need)
    return cost
