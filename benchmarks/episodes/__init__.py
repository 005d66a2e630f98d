"""One planner on one seed."""
