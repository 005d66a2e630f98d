"""The rules of the world, slow and obvious. It shares no code with the compiled tick.

It is told where things start and which corners a route has; other tests hold those.
"""

import math
from itertools import pairwise
from types import SimpleNamespace as Thing


def child(stream, number):
    bits = (stream + (number + 1) * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


class Ground:
    def __init__(self, area):
        self.area = area
        self.columns, self.rows = len(area.rows[0]), len(area.rows)
        self.width, self.height = area.size[0] / self.columns, area.size[1] / self.rows

    def cell(self, point):
        column = int((point[0] + self.area.size[0] / 2) / self.width)
        row = int((point[1] + self.area.size[1] / 2) / self.height)
        return min(max(column, 0), self.columns - 1), min(max(row, 0), self.rows - 1)

    def terrain(self, cell):
        return self.area.legend[self.area.rows[-1 - cell[1]][cell[0]]]

    def speed(self, kind, point):
        return kind.speed_on(self.terrain(self.cell(point)))

    def connected(self, kind, point):
        cells, todo = set(), [self.cell(point)]
        while todo:
            column, row = cell = todo.pop()
            inside = 0 <= column < self.columns and 0 <= row < self.rows
            if inside and cell not in cells and kind.speed_on(self.terrain(cell)) > 0:
                cells.add(cell)
                todo += [(column + 1, row), (column - 1, row), (column, row + 1), (column, row - 1)]
        return cells

    def pieces(self, corners):
        """The route, cut wherever it crosses a cell border."""
        for a, b in pairwise(corners):
            cuts = {0.0, 1.0}
            for axis, (count, side) in enumerate(
                [(self.columns, self.width), (self.rows, self.height)]
            ):
                if a[axis] != b[axis]:
                    borders = (k * side - self.area.size[axis] / 2 for k in range(count))
                    cuts |= {(border - a[axis]) / (b[axis] - a[axis]) for border in borders}
            points = [between(a, b, cut) for cut in sorted(cuts) if 0 <= cut <= 1]
            yield from ((p, q) for p, q in pairwise(points) if math.dist(p, q) > 1e-12)


def between(a, b, share):
    return (a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]))


class NaiveWorld:
    def __init__(self, scenario, briefing, start, seed):
        self.scenario, self.rules, self.briefing = scenario, scenario.rules, briefing
        self.ground, self.actions = Ground(scenario.map), briefing.actions
        self.ticks = self.blocked = 0
        self.agents, self.found = [], []
        for number, xy in zip(start.agent_type, start.agent_xy, strict=True):
            if number >= 0:
                self.add_agent(list(scenario.agents)[number], xy)
        self.first_fleet = list(self.agents)
        groups = list(scenario.victims.values())
        self.victims = [
            Thing(group=groups[group], xy=tuple(xy), status=0, carrier=None)
            for group, xy in zip(start.victim_group, start.victim_xy, strict=True)
        ]
        luck, groups = child(child(seed, 6), 5), list(scenario.fires.values())
        self.fires = [
            self.fire(groups[group], tuple(xy), health, child(luck, slot)) if health else None
            for slot, (group, xy, health) in enumerate(
                zip(start.fire_group, start.fire_xy, start.fire_health, strict=True)
            )
        ]
        self.searched = list(start.sector_searched)
        self.events = sorted(scenario.events, key=lambda event: event.time)
        self.sense()

    def add_agent(self, name, xy):
        kind = self.scenario.agents[name]
        agent = Thing(name=name, kind=kind, xy=tuple(xy), water=kind.water, task=0, wake=0)
        agent.working, agent.cells = True, self.ground.connected(kind, xy)
        self.agents.append(agent)

    def fire(self, group, xy, health, stream):
        return Thing(group=group, xy=xy, health=health, stream=stream, tries=0, last_try=None)

    def load(self, agent):
        return [victim for victim in self.victims if victim.carrier is agent]

    def lasted(self, ticks, seconds):
        return ticks * self.rules.tick >= seconds * (1 - 1e-9)

    def target(self, action):
        """The depot's place, the waiting victim or the fire; None if it is gone."""
        actions = self.actions
        if action in actions.victims:
            index = action - actions.victims.start
            there = index < len(self.found) and self.found[index].status == 1
            return self.found[index] if there else None
        if action in actions.fires:
            return self.fires[action - actions.fires.start]
        if action in actions.sectors:
            return None if self.searched[action - actions.sectors.start] else Thing()
        return Thing(xy=[*self.scenario.map.bases, *self.scenario.map.hospitals][action - 1])

    def can_serve(self, agent, group, xy):
        return self.ground.cell(xy) in agent.cells and set(group.needs) <= set(agent.kind.skills)

    def can_save(self, agent):
        hospitals = self.scenario.map.hospitals
        return agent.kind.seats and any(self.ground.cell(xy) in agent.cells for xy in hospitals)

    def allows(self, agent, action):
        target = self.target(action)
        if target is None:
            return False
        if action in self.actions.sectors:
            box = self.briefing.sectors[action - self.actions.sectors.start]
            centre = ((box[0] + box[2]) / 2, (box[1] + box[3]) / 2)
            return self.sees(agent, self.nearest(agent, centre), box)
        if action in self.actions.victims:
            seat = len(self.load(agent)) < agent.kind.seats
            return seat and self.can_save(agent) and self.can_serve(agent, target.group, target.xy)
        if action in self.actions.fires:
            return agent.water > 0 and self.can_serve(agent, target.group, target.xy)
        reason = (
            agent.water < agent.kind.water if action in self.actions.bases else self.load(agent)
        )
        return bool(reason) and self.ground.cell(target.xy) in agent.cells

    def nearest(self, agent, point):
        ground, (left, bottom) = self.ground, self.scenario.map.bounds[0]
        if ground.cell(point) in agent.cells:
            return point
        near = [
            (
                min(
                    max(point[0], left + (column + 1e-3) * ground.width),
                    left + (column + 0.999) * ground.width,
                ),
                min(
                    max(point[1], bottom + (row + 1e-3) * ground.height),
                    bottom + (row + 0.999) * ground.height,
                ),
            )
            for column, row in sorted(agent.cells)
        ]
        return min(near, key=lambda xy: math.dist(xy, point))

    def sees(self, agent, xy, box):
        corners = [(x, y) for x in (box[0], box[2]) for y in (box[1], box[3])]
        return all(math.dist(xy, corner) <= agent.kind.sight for corner in corners)

    def mask(self, agent):
        return [1] + [int(self.allows(agent, k)) for k in range(1, self.actions.total)]

    def asked(self):
        for index, agent in enumerate(self.agents):
            free = agent.working and not agent.task and agent.wake <= self.ticks
            if free and any(self.allows(agent, k) for k in range(1, self.actions.total)):
                return index
        return -1

    def give(self, index, action, goal):
        agent = self.agents[index]
        if action == 0 or not self.allows(agent, action):
            agent.wake = self.ticks + 1
            while not self.lasted(agent.wake - self.ticks, self.rules.wait):
                agent.wake += 1
            return
        agent.task = action
        corners = self.briefing.route(agent.name, agent.xy, tuple(goal)).tolist()
        agent.route = list(self.ground.pieces(corners))

    def tick(self, after):
        """`after` is the compiled world's snapshot, read only for where a newcomer appears."""
        self.ticks += 1
        for agent in self.agents:
            if agent.task:
                self.move(agent)
        self.sense()
        for agent in self.agents:
            if agent.task and agent.task not in self.actions.sectors:
                target = self.target(agent.task)
                if target and math.dist(agent.xy, target.xy) <= self.rules.reach:
                    self.serve(agent, target)
        for agent in self.agents:
            if agent.task and self.target(agent.task) is None:
                agent.task = 0
        self.burn()
        while self.events and self.lasted(self.ticks, self.events[0].time):
            self.change(self.events.pop(0), after)

    def move(self, agent):
        seconds = self.rules.tick
        allowance = sum(math.dist(*piece) for piece in agent.route) * min(1, 10 * seconds)
        while agent.route and seconds > 1e-15 and allowance > 1e-15:
            a, b = agent.route.pop(0)
            speed, length = self.ground.speed(agent.kind, between(a, b, 0.5)), math.dist(a, b)
            metres = min(length, speed * seconds, allowance)
            agent.xy = between(a, b, metres / length)
            seconds, allowance = seconds - metres / speed, allowance - metres
            if length - metres > 1e-12:
                agent.route.insert(0, (agent.xy, b))
                break

    def news(self):
        for agent in self.agents:
            agent.wake = 0

    def sense(self):
        working = [agent for agent in self.agents if agent.working]
        for victim in self.victims:
            seen = (math.dist(agent.xy, victim.xy) <= agent.kind.sight for agent in working)
            if victim.status == 0 and any(seen):
                victim.status = 1
                self.found.append(victim)
                self.news()
        nobody_missing = len(self.found) == len(self.victims)
        for index, box in enumerate(self.briefing.sectors.tolist()):
            if not self.searched[index]:
                seen = any(self.sees(agent, agent.xy, box) for agent in working)
                self.searched[index] = nobody_missing or seen

    def serve(self, agent, target):
        if agent.task in self.actions.bases:
            agent.water = agent.kind.water
        elif agent.task in self.actions.hospitals:
            for victim in self.load(agent):
                victim.status, victim.carrier = 3, None
        elif agent.task in self.actions.victims:
            target.status, target.carrier = 2, agent
        elif agent.water >= target.group.water * target.health:
            agent.water -= target.group.water * target.health
            self.fires[agent.task - self.actions.fires.start] = None
        else:
            target.health -= agent.water / target.group.water
            agent.water = 0
        agent.task = 0

    def burn(self):
        burning = [fire for fire in self.fires if fire]
        for fire in burning:
            fire.health = min(1, fire.health + fire.group.growth * self.rules.tick)
        for fire in burning:
            if fire.health == 1 and fire.group.spread_distance is not None:
                interval = fire.group.spread_interval
                if fire.last_try is None or self.lasted(self.ticks - fire.last_try, interval):
                    self.spread(fire)

    def spread(self, fire):
        group, stream = fire.group, child(fire.stream, fire.tries)
        fire.tries, fire.last_try = fire.tries + 1, self.ticks
        if all(self.fires):
            self.blocked += 1
            return
        (left, bottom), (right, top) = group.region or self.scenario.map.bounds
        for attempt in range(8):
            angle = 2 * math.pi * (child(stream, attempt) >> 11) / 2**53
            x = fire.xy[0] + group.spread_distance * math.cos(angle)
            y = fire.xy[1] + group.spread_distance * math.sin(angle)
            if (
                left <= x <= right
                and bottom <= y <= top
                and all(
                    math.dist((x, y), other.xy) >= group.spacing for other in self.fires if other
                )
                and (not group.on or self.ground.terrain(self.ground.cell((x, y))) in group.on)
                and any(a.kind.water and self.can_serve(a, group, (x, y)) for a in self.first_fleet)
            ):
                new = self.fire(group, (x, y), group.spread_health, child(stream, 8))
                self.fires[self.fires.index(None)] = new
                self.news()
                return

    def change(self, event, after):
        if event.join:
            self.add_agent(event.join, after.agent_xy[len(self.agents)])
            self.news()
        for agent in self.agents:
            if agent.working and agent.name == event.fail:
                agent.working, agent.task = False, 0
                for victim in self.load(agent):
                    able = [a for a in self.agents if a.working and self.can_save(a)]
                    able = [a for a in able if set(victim.group.needs) <= set(a.kind.skills)]
                    places = [self.nearest(a, agent.xy) for a in able] or [agent.xy]
                    victim.xy = min(places, key=lambda xy: math.dist(xy, agent.xy))
                    victim.status, victim.carrier = 1, None
                self.news()
                return
