"""Targets masked from outside, as for a robot whose way is blocked for good."""

from __future__ import annotations

from sar_gym.world.changes import put_down
from sar_gym.world.setting import Setting
from sar_gym.world.state import NEVER, State
from sar_gym.world.targets import can_serve
from sar_gym.world.tasks import release


def set_blocked(setting: Setting, state: State, index: int, action: int, blocked: bool) -> None:
    laws, agent = setting.laws, state.agents[index]
    state.blocked[index, action] = blocked
    hospitals = range(laws.first_hospital, laws.first_victim)
    agent.stranded = not any(can_serve(setting, state, index, place) for place in hospitals)
    fetching = laws.first_victim <= agent.task < laws.first_fire
    if state.blocked[index, agent.task] or (agent.stranded and fetching):
        release(state, index)
    if agent.stranded and agent.load:
        put_down(setting, state, index)
    if not blocked and agent.wake == NEVER:
        agent.wake = state.mission.next_wake = 0
