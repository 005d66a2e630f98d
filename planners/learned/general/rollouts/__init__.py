"""Rough plays of the rest of the mission after each choice, from the observation alone."""
