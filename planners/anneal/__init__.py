"""Simulated annealing over the carriers' whole routes. `planner` is the way in."""
