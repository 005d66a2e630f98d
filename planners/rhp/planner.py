from __future__ import annotations

import numpy as np

from planners.replanner import Plan, Replanner
from planners.rhp.problem import Method, pose
from planners.rhp.search import RETIRE, plant, search_with_bound
from planners.schedule import Visit
from planners.situation import Situation
from sar_gym.briefing import Briefing
from sar_gym.records import row


class RecedingHorizon(Replanner):
    def __init__(self, briefing: Briefing, *, depth=10, nodes=5000, interval=None, deadline=None, growth=True, spread=True, trip_times=True,
                 alpha=0.7, beta=0.5, gamma=0.0, eps=0.0, floor=2, target=1.0, refills=False, warm=False, lds=1, sigma=1.0, miss=1.0, topup=0.0) -> None:
        super().__init__(briefing, interval)
        self.nodes, self.depth = nodes, depth
        self.method = row(Method, depth=depth, growth=growth, spread=spread and growth, trip_times=trip_times, alpha=alpha, beta=beta, gamma=gamma, eps=eps, floor=floor, target=target, refills=refills, warm=warm, lds=lds, sigma=sigma)
        self.trips = miss * search_trips(briefing)
        self.reset()

    def reset(self, seed=None):
        super().reset(seed)
        self.c = dict(searches=0, nodes=0, proven=0)

    def report(self):
        return self.c

    def plan(self, situation: Situation) -> Plan:
        carriers, sites = situation.carriers, situation.sites
        levels = 2 * self.depth + len(carriers) + 2
        problem = pose(self.briefing.setting, situation, self.method, levels, self.trips)
        hints = np.full((len(carriers), 4), -1)
        agents = carriers["agent"].tolist()
        if self.method.warm:
            index = {a: i for i, a in enumerate(sites["action"].tolist())}
            for i, a in enumerate(agents):
                for k, v in enumerate(self._plan.get(a, [])[:4]):
                    hints[i, k] = index.get(v.action, -1)
        tree = plant(levels, len(sites), hints)
        search_with_bound(problem, tree, int(self.nodes * min(1, max(400 / (len(carriers) * len(sites)), .05))))
        p = tree.progress
        self.c["searches"] += 1; self.c["nodes"] += p.nodes; self.c["proven"] += p.proven
        self.last = problem, tree
        plan = {}
        for worker, site, time in tree.best[: p.steps].tolist():
            queue = plan.setdefault(agents[worker], [])
            if site != RETIRE:
                s = sites[site]
                queue.append(Visit(int(s.action), situation.time + time, float(s.x), float(s.y)))
        return plan


def search_trips(briefing):
    out = []
    for kind in range(len(briefing.agent_types)):
        times = []
        for group in briefing.victims.values():
            (l, b), (r, t) = group.region or briefing.map.bounds
            for x in np.linspace(l, r, 9)[1::2]:
                for y in np.linspace(b, t, 9)[1::2]:
                    if briefing.travel_time(kind, (x, y), (x, y)) == np.inf:
                        times.append(np.inf); continue
                    times.append(min(briefing.travel_time(kind, (x, y), h) for h in briefing.map.hospitals))
        times = np.array(times)
        ok = np.isfinite(times)
        out.append(2 * times[ok].mean() if len(ok) and ok.mean() > 0.6 else np.inf)
    return np.array(out)
