"""Where agents, victims and fires appear."""

from __future__ import annotations

from sar_gym.jit import helper, inlined
from sar_gym.records import Bits, Rows
from sar_gym.routing.terrain import length
from sar_gym.scenario.model import DARTS, ROBOT_SPACING
from sar_gym.world.chance import branch, uniform
from sar_gym.world.script import Origin, Patch, Script
from sar_gym.world.setting import Setting
from sar_gym.world.state import ABSENT, WORKING, State

RESTARTS = 2000  # of a whole layout in which some thing found no room

# The episode's streams. Each is apart, so that a change of the fleet moves no victim or fire.
FLEET, JOINERS, VICTIMS, FIRE_PLACES, FIRE_HEALTH, FIRE_LUCK, NEXT_EPISODE = range(7)


@helper
def draw_point(patches: Rows[Patch], origin: Origin, stream: Bits) -> tuple[float, float]:
    """A point drawn evenly from the origin's patches."""
    share, index, last = uniform(stream, 0), origin.first_patch, origin.end_patch - 1
    while index < last:  # by bisection, as a raster has a great many
        middle = (index + last) // 2
        if patches[middle].share <= share:
            index = middle + 1
        else:
            last = middle
    patch = patches[index]
    return (
        patch.left + patch.width * uniform(stream, 1),
        patch.bottom + patch.height * uniform(stream, 2),
    )


@helper
def enlist(setting: Setting, script: Script, state: State, index: int, stream: Bits) -> bool:
    """Put an agent to work in the start zone. False if a robot found no room there."""
    agent, origin = state.agents[index], script.agents[index]
    kind = setting.kinds[origin.sort]
    widest = -1.0
    for dart in range(DARTS):
        x, y = draw_point(script.patches, origin, branch(stream, dart))
        room = ROBOT_SPACING
        if kind.robot:
            for other in state.agents:
                if other.status != ABSENT and setting.kinds[other.kind].robot:
                    room = min(room, length(other.x - x, other.y - y))
        if room > widest:
            agent.x, agent.y, widest = x, y, room
        if room >= ROBOT_SPACING:
            break
    agent.status, agent.kind, agent.water = WORKING, origin.sort, kind.water
    return widest >= ROBOT_SPACING


@helper
def place_fleet(setting: Setting, script: Script, state: State) -> bool:
    for restart in range(RESTARTS):
        stream = branch(branch(state.mission.stream, FLEET), restart)
        for agent in state.agents:
            agent.status = ABSENT
        fits = True
        for index in range(len(state.agents)):
            if fits and not script.agents[index].late:
                fits = enlist(setting, script, state, index, branch(stream, index))
        if fits:
            return True
    return False


@helper
def place_fires(setting: Setting, script: Script, state: State) -> bool:
    """Fill in the place and group of each starting fire. False if they found no room."""
    for restart in range(RESTARTS):
        stream = branch(branch(state.mission.stream, FIRE_PLACES), restart)
        for slot in range(len(script.fires)):
            origin, target = script.fires[slot], state.targets[setting.laws.first_fire + slot]
            target.open, target.group = origin.fixed, origin.sort
            target.x, target.y = draw_point(script.patches, origin, stream)
        fits = True
        for slot in range(len(script.fires)):
            if fits and not script.fires[slot].fixed:
                fits = _place_fire(setting, script, state, slot, branch(stream, slot))
        if fits:
            return True
    return False


@inlined
def _place_fire(setting: Setting, script: Script, state: State, slot: int, stream: Bits) -> bool:
    first = setting.laws.first_fire
    target = state.targets[first + slot]
    for dart in range(DARTS):
        target.x, target.y = draw_point(script.patches, script.fires[slot], branch(stream, dart))
        clear = True
        for action in range(first, first + len(script.fires)):
            other = state.targets[action]
            spacing = max(setting.groups[target.group].spacing, setting.groups[other.group].spacing)
            if other.open and length(other.x - target.x, other.y - target.y) < spacing:
                clear = False
        if clear:
            target.open = True
            return True
    return False
