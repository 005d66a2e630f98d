"""Worlds along one line, whose times can be worked out by hand."""

from planners.observation.decoder import read_situation
from sar_gym.scenario import Scenario
from sar_gym.world.world import World


def carrier(speed=1.0, water=0, seats=0, count=1, **more):
    return {"count": count, "speed": speed, "water": water, "seats": seats, "sight": 50.0} | more


def fire(x, need, water=10.0, growth=0.0, **more):
    laws = {"water": water, "growth": growth, "radius": 0.1, "spacing": 0.0}
    return {"at": [[x, 0.0]], "health": need / water} | laws | more


def strip(agents, fires=(), people=(), events=(), terrain="C", **rules):
    """From -20 to 20 m. The start, the base and the hospital are at 0, and reach is 1 cm."""
    usual = {"time_limit": 500.0, "tick": 0.1, "reach": 0.01, "wait": 1.0, "sector": 2.0}
    return Scenario.from_dict(
        {
            "name": "strip",
            "rules": usual | {"max_fires": len(fires) + 2} | rules,
            "map": {
                "size": [40.0, 2.0],
                "legend": {"C": "city", "F": "forest"},
                "rows": [terrain],
                "bases": [[0.0, 0.0]],
                "hospitals": [[0.0, 0.0]],
                "start": [[-1e-4, -1e-4], [1e-4, 1e-4]],
            },
            "agents": {f"type{index}": kind for index, kind in enumerate(agents)},
            "victims": {"people": {"at": [[x, 0.0] for x in people]}} if people else {},
            "fires": {f"fire{index}": group for index, group in enumerate(fires)},
            "events": list(events),
        }
    )


def first_situation(scenario, seed=0):
    world = World(scenario)
    return world.briefing, read_situation(world.briefing, world.reset(seed))
