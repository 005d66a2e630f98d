"""Draws a Moment as a frame."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pygame
from numpy.typing import NDArray

from sar_gym.render import glyphs, looks, sprites
from sar_gym.render.backdrop import Backdrop
from sar_gym.render.layout import Layout
from sar_gym.render.looks import INK, WHITE, Color, mix
from sar_gym.render.moment import Moment
from sar_gym.render.options import Options
from sar_gym.render.panels import Bar, Legend, scale_bar
from sar_gym.render.sprites import stamp, symbol
from sar_gym.scenario.geography import Geography
from sar_gym.scenario.model import Point, Scenario
from sar_gym.world.snapshot import AgentStatus, Snapshot, VictimStatus

Frame = NDArray[np.uint8]  # (height, width, 3) RGB

GUTTER = 8  # px between frames that stand side by side
MOST_PIPS = 5  # more passengers are shown as a number


class Painter:
    """Frames of one scenario at one width. Needs no display, and starts no part of SDL."""

    def __init__(self, scenario: Scenario, options: Options) -> None:
        legend = Legend(scenario, options.width, options.team_view)
        self.layout = layout = Layout(scenario, options.width, legend.rows)
        self._scenario, self._team_view = scenario, options.team_view
        self._types = list(scenario.agents.values())
        self._looks = list(looks.agent_looks(scenario).values())
        self._backdrop = Backdrop(Geography(scenario), layout)
        legend.draw(self._backdrop.clear, layout.legend)
        self._bar = Bar(scenario, layout, options.caption)
        self._scale_bar = scale_bar(layout)
        self._canvas = pygame.Surface(layout.size, depth=32)

        # Fires too small to see on this map are all enlarged alike, so they stay in proportion.
        radii = [group.radius * layout.scale for group in scenario.fires.values()]
        zoom = max(1.6 * layout.symbol / (max(radii, default=0) or math.inf), 1)
        self._fire_radii = [min(zoom * radius, layout.map.width / 2) for radius in radii]

    def paint(self, moment: Moment, note: str = "") -> pygame.Surface:
        """The frame, on a surface that the next call draws over. `note` goes under the caption."""
        state, canvas, layout = moment.state, self._canvas, self.layout
        places = state.agent_xy.copy()
        for agent, place in moment.robots.items():
            places[agent] = place
        agents = layout.pixels(places).tolist()

        self._backdrop.draw(canvas, state.sector_searched)
        canvas.set_clip(layout.map)
        stamp(canvas, self._scale_bar, bottomright=layout.map.move(-10, -6).bottomright)
        self._draw_fires(state)
        self._draw_plans(moment, agents)
        self._draw_routes(moment)
        self._draw_stations()
        self._draw_victims(state)
        self._draw_agents(moment, agents)
        canvas.set_clip(None)
        self._bar.draw(canvas, state, note)
        return canvas

    def _draw_fires(self, state: Snapshot) -> None:
        groups = list(self._scenario.fires.values())
        for slot in np.flatnonzero(state.fire_health).tolist():
            x, y = self.layout.pixels(state.fire_xy[slot]).tolist()
            group = state.fire_group[slot]
            full = self._fire_radii[group]
            pygame.draw.aacircle(self._canvas, mix(looks.FIRE, WHITE, 0.4), (x, y), round(full), 1)
            radius = max(full * float(state.fire_health[slot]), 2)
            grain = 0.5 if radius < 64 else 2  # px: fewer large sprites to make and keep
            stamp(self._canvas, sprites.fire(round(radius / grain) * grain), center=(x, y))
            self._draw_needs(groups[group].needs, (x, y + radius))

    def _draw_plans(self, moment: Moment, agents: list[Point]) -> None:
        for agent, plan in moment.plans.items():
            color = self._line_color(moment.state, agent)
            goal = self.layout.pixels(moment.state.agent_goal[agent]).tolist()
            stops = self.layout.pixels(plan).tolist()
            for start, end in itertools.pairwise(
                [goal if agent in moment.routes else agents[agent], *stops]
            ):
                _draw_dots(self._canvas, color, start, end, self.layout.symbol / 4)

    def _draw_routes(self, moment: Moment) -> None:
        width = max(round(self.layout.symbol / 7), 1)
        for agent, route in moment.routes.items():
            kind = self._types[moment.state.agent_type[agent]]
            color = self._line_color(moment.state, agent)
            points = self.layout.pixels(route).tolist()
            for start, end in itertools.pairwise(points):
                scout = not (kind.water or kind.seats)
                pygame.draw.aaline(self._canvas, color, start, end, 1 if scout else width)
            pygame.draw.aacircle(self._canvas, color, points[-1], width + 1)

    def _draw_stations(self) -> None:
        area, radius = self._scenario.map, max(1.35 * self.layout.symbol, 9)
        for places, sprite in (
            (area.bases, symbol(glyphs.base, looks.WATER, radius)),
            (area.hospitals, symbol(glyphs.hospital, looks.FIRE, radius)),
        ):
            for place in places:
                stamp(self._canvas, sprite, center=tuple(self.layout.pixels(place)))

    def _draw_victims(self, state: Snapshot) -> None:
        groups, radius = list(self._scenario.victims.values()), 0.68 * self.layout.symbol
        colors = {VictimStatus.HIDDEN: looks.HIDDEN, VictimStatus.FOUND: looks.FOUND}
        if self._team_view:
            del colors[VictimStatus.HIDDEN]
        for status, color in colors.items():
            chosen = state.victim_status == status
            places = self.layout.pixels(state.victim_xy[chosen]).tolist()
            for (x, y), group in zip(places, state.victim_group[chosen].tolist(), strict=True):
                stamp(self._canvas, symbol(glyphs.victim, color, radius), center=(x, y))
                self._draw_needs(groups[group].needs, (x, y + radius))

    def _draw_needs(self, skills: Sequence[str], above: Point) -> None:
        if skills and self.layout.symbol >= 8:
            tag = sprites.tag(" + ".join(skills), 9 * self.layout.unit)
            stamp(self._canvas, tag, midtop=(above[0], above[1] + 3))

    def _draw_agents(self, moment: Moment, places: list[Point]) -> None:
        state, canvas, radius = moment.state, self._canvas, self.layout.symbol
        present = np.flatnonzero(state.agent_status != AgentStatus.ABSENT).tolist()
        # Wrecks lie lowest, and whoever carries most is on top.
        for agent in sorted(present, key=lambda agent: self._rank(state, agent)):
            color, shape = self._looks[state.agent_type[agent]]
            failed = state.agent_status[agent] == AgentStatus.FAILED
            turn = round(moment.headings.get(agent, 0) / math.tau * sprites.HEADINGS)
            if agent in moment.robots:
                footprint = max(moment.robot_radius * self.layout.scale, 1.35 * radius)
                pygame.draw.aacircle(canvas, mix(color, WHITE, 0.7), places[agent], footprint)
                pygame.draw.aacircle(canvas, mix(color, INK, 0.4), places[agent], footprint, 1)
            body = symbol(
                glyphs.AGENTS[shape],
                looks.WRECK if failed else color,
                radius,
                turn % sprites.HEADINGS,
            )
            stamp(canvas, body, center=places[agent])
            if failed:
                stamp(canvas, symbol(glyphs.cross, INK, 0.8 * radius), center=places[agent])
            else:
                self._draw_cargo(state, agent, places[agent])

    def _draw_cargo(self, state: Snapshot, agent: int, place: Point) -> None:
        """The tank as a gauge under the agent, and a green square above it for each passenger."""
        (x, y), canvas, radius = place, self._canvas, self.layout.symbol
        tank, load = self._types[state.agent_type[agent]].water, int(state.agent_load[agent])
        if tank:
            gauge = pygame.Rect(0, 0, round(1.7 * radius), max(round(0.42 * radius), 4))
            gauge.midtop = round(x), round(y + 1.15 * radius)
            canvas.fill(INK, gauge)
            gauge.inflate_ip(-2, -2)
            canvas.fill(WHITE, gauge)
            gauge.width = math.ceil(gauge.width * min(state.agent_water[agent] / tank, 1))
            canvas.fill(looks.WATER, gauge)
        top = y - 1.1 * radius
        if load > MOST_PIPS:
            stamp(
                canvas,
                sprites.tag(str(load), max(0.75 * radius, 7), looks.FOUND),
                midbottom=(x, top),
            )
            return
        side = max(round(0.6 * radius), 5)
        for seat in range(load):
            pip = pygame.Rect(
                round(x - load * side / 2) + seat * side, top - side, side + 1, side + 1
            )
            canvas.fill(INK, pip)
            canvas.fill(looks.FOUND, pip.inflate(-2, -2))

    def _rank(self, state: Snapshot, agent: int) -> tuple[bool, float]:
        kind = self._types[state.agent_type[agent]]
        return state.agent_status[agent] != AgentStatus.FAILED, kind.water + kind.seats

    def _line_color(self, state: Snapshot, agent: int) -> Color:
        return mix(self._looks[state.agent_type[agent]].color, INK, 0.12)


def _draw_dots(canvas: pygame.Surface, color: Color, start: Point, end: Point, size: float) -> None:
    side = max(round(size), 2)
    dot = sprites.pill(side, side, color)
    count = int(math.dist(start, end) / (2.8 * side)) + 2
    corners = (np.linspace(start, end, count) - side / 2).round().tolist()
    canvas.fblits([(dot, corner) for corner in corners], pygame.BLEND_PREMULTIPLIED)


def frame_size(scenario: Scenario, options: Options) -> tuple[int, int]:
    """The size of a painter's frames, without the cost of making one."""
    rows = Legend(scenario, options.width, options.team_view).rows
    return Layout(scenario, options.width, rows).size


def to_frame(*surfaces: pygame.Surface) -> Frame:
    """A new array that holds the surfaces side by side."""
    width = sum(surface.get_width() + GUTTER for surface in surfaces) - GUTTER
    height = max(surface.get_height() for surface in surfaces)
    frame = np.empty((height, width, 3), np.uint8)
    blit_row(pygame.image.frombuffer(frame.data, (width, height), "RGB"), surfaces)
    return frame


def blit_row(target: pygame.Surface, surfaces: Sequence[pygame.Surface]) -> None:
    """Fill `target` with the surfaces, side by side in its middle."""
    width = sum(surface.get_width() + GUTTER for surface in surfaces) - GUTTER
    if surfaces[0].get_size() != target.get_size():
        target.fill(INK)
    x = (target.get_width() - width) // 2
    for surface in surfaces:
        target.blit(surface, (x, (target.get_height() - surface.get_height()) // 2))
        x += surface.get_width() + GUTTER
