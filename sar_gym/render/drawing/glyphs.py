"""The outline of each symbol, in units of its radius. Agents face +x, and y points down."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sar_gym.render.drawing.styles import FIRE, FLAME, INK, WATER, WHITE, Color, mix
from sar_gym.scenario.model import Point


class Part(NamedTuple):
    """A polygon grown by `radius`. So one point is a disc, and two are a rounded line."""

    points: Sequence[Point]
    radius: float
    color: Color
    outlined: bool = True


Glyph = list[Part]


def box(left: float, top: float, right: float, bottom: float) -> list[Point]:
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def _ring(radii: Sequence[float]) -> list[Point]:
    turn = math.tau / len(radii)
    return [(r * math.cos(k * turn), r * math.sin(k * turn)) for k, r in enumerate(radii)]


def _detail(points: Sequence[Point], radius: float, color: Color) -> Part:
    return Part(points, radius, color, outlined=False)


def _arrow(color: Color) -> Glyph:
    nose, tail = (0.85, 0.0), (-0.3, 0.0)
    return [
        Part([nose, (-0.65, 0.62), tail, (-0.65, -0.62)], 0.1, color),
        _detail([nose, tail, (-0.65, -0.62)], 0.03, mix(color, WHITE, 0.18)),
    ]


def _quadcopter(color: Color) -> Glyph:
    rotors = box(-0.5, -0.5, 0.5, 0.5)
    return [
        *(Part([(0, 0), rotor], 0.07, mix(color, INK, 0.5)) for rotor in rotors),
        *(Part([rotor], 0.3, color) for rotor in rotors),
        Part([(0, 0)], 0.22, color),
    ]


def _helicopter(color: Color) -> Glyph:
    blades, dark = _ring([1.2] * 8)[1::2], mix(color, INK, 0.6)
    return [
        Part([(0, 0.2), (-1.45, 0.03), (-1.45, -0.03), (0, -0.2)], 0.08, color),
        Part([(-1.42, -0.32), (-1.42, 0.32)], 0.09, color),
        Part([(-0.1, 0), (0.55, 0)], 0.52, color),
        _detail([(0.76, -0.12), (0.76, 0.12)], 0.18, mix(color, WHITE, 0.85)),
        *(_detail([(0, 0), tip], 0.045, dark) for tip in blades),
        _detail([(0, 0)], 0.15, dark),
    ]


def _truck(color: Color) -> Glyph:
    wheels = [[(x - 0.16, y), (x + 0.16, y)] for x in (-0.5, 0.5) for y in (-0.58, 0.58)]
    return [
        *(Part(wheel, 0.12, INK) for wheel in wheels),
        Part(box(-0.75, -0.36, 0.75, 0.36), 0.2, color),
        _detail([(0.5, -0.28), (0.5, 0.28)], 0.12, mix(color, WHITE, 0.85)),
    ]


def _badge(*radii: float, rounding: float = 0.12) -> Callable[[Color], Glyph]:
    return lambda color: [
        Part(_ring(radii), rounding, color),
        _detail([(0.36, 0)], 0.15, WHITE),
    ]


AGENTS: dict[str, Callable[[Color], Glyph]] = {
    "arrow": _arrow,
    "quadcopter": _quadcopter,
    "helicopter": _helicopter,
    "truck": _truck,
    "hexagon": _badge(*[0.75] * 6),
    "diamond": _badge(0.95, 0.6, 0.95, 0.6),
    "star": _badge(*[0.95, 0.45] * 5, rounding=0.08),
    "triangle": _badge(*[0.85] * 3),
    "disc": _badge(0.0, rounding=0.78),
    "pentagon": _badge(*[0.78] * 5),
}


def cross(color: Color) -> Glyph:
    """Laid over an agent that has failed."""
    return [Part([(-0.5, y), (0.5, -y)], 0.1, color) for y in (-0.5, 0.5)]


def victim(color: Color) -> Glyph:
    return [
        Part(box(-0.72, -0.72, 0.72, 0.72), 0.22, color),
        _detail([(0, -0.36)], 0.25, WHITE),
        _detail([(-0.22, 0.24), (0.22, 0.24), (0.32, 0.5), (-0.32, 0.5)], 0.17, WHITE),
    ]


def base(color: Color = WATER) -> Glyph:
    return [
        Part([(0, 0)], 0.95, color),
        _detail([(0, 0.17)], 0.41, WHITE),
        _detail([(0, -0.62), (0.34, -0.04), (-0.34, -0.04)], 0.02, WHITE),
    ]


def hospital(color: Color = FIRE) -> Glyph:
    return [
        Part(box(-0.62, -0.62, 0.62, 0.62), 0.28, WHITE),
        _detail(box(-0.17, -0.58, 0.17, 0.58), 0.04, color),
        _detail(box(-0.58, -0.17, 0.58, 0.17), 0.04, color),
    ]


def flame(color: Color = FLAME) -> Glyph:
    tongues = [(-0.6, 0.15), (-0.5, -0.38), (-0.28, -0.1), (-0.2, -0.55), (0.14, -1.0)]
    tongues += [(0.22, -0.55), (0.5, -0.18), (0.6, 0.15)]
    core = mix(color, WHITE, 0.8)
    return [
        _detail([(0, 0.25)], 0.63, color),
        _detail(tongues, 0.02, color),
        _detail([(0, 0.5)], 0.28, core),
        _detail([(0.02, -0.08), (0.24, 0.38), (-0.24, 0.38)], 0.02, core),
    ]
