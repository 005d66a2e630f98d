"""Checks that a scenario makes sense, and that its mission can be finished."""
