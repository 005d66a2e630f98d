"""Whether there is enough water for the fires that only agents without a base can serve."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from sar_gym.scenario.geography import Geography
from sar_gym.scenario.mistake import Key, Mistake
from sar_gym.scenario.model import FireGroup

Crew = frozenset[str]  # all the types that can serve one fire


def check_water(geography: Geography, fires: dict[Key, FireGroup]) -> None:
    """A crew that cannot refill must hold enough for its fires at their worst start."""
    scenario = geography.scenario
    fleet = geography.fleet(joiners=True)
    dry = {name for name in fleet if not geography.reaches_any(name, scenario.map.bases)}
    if not any(scenario.agents[name].water for name in dry):
        return
    joiners = Counter(event.join for event in scenario.events)
    tanks = {name: x.water * (x.count + joiners[name]) for name, x in scenario.agents.items()}
    crews = {key: _crews(geography, group) for key, group in fires.items()}
    for key in fires:
        for crew in filter(dry.issuperset, crews[key]):
            need = 0.0
            for other, group in fires.items():
                theirs = sum(number for some, number in crews[other].items() if some <= crew)
                need += min(theirs, group.total) * group.water * group.health[1]
            held = sum(tanks[name] for name in crew)
            if need > held and not math.isclose(need, held):
                problem = (
                    f"the agents that can serve fires.{key[1]} hold {held:g} of the {need:g} "
                    "water that may be needed, and cannot get to a base"
                )
                cure = f"Put a base on terrain that {' or '.join(sorted(crew))} can reach."
                raise Mistake(("map", "bases"), f"{problem}. {cure}")


def _crews(geography: Geography, group: FireGroup) -> dict[Crew, int]:
    """Each crew that a fire of the group may be left to, and for how many fires at most."""
    names = [name for name in geography.fleet(joiners=True) if geography.can_serve(name, group)]
    reach = np.stack([geography.reachable(name) for name in names], axis=-1)
    if group.at:
        cells, each = np.array([reach[geography.cell_of(point)] for point in group.at]), 1
    else:
        cells, each = reach[geography.placement_cells(group)], group.count
    packed = cells @ (1 << np.arange(len(names)))  # far quicker to sort than rows are
    _, first, numbers = np.unique(packed, return_index=True, return_counts=True)
    crews = (frozenset(np.array(names)[kind].tolist()) for kind in cells[first])
    return dict(zip(crews, (numbers * each).tolist(), strict=True))
