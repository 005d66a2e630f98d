"""Collision avoidance by control barrier functions."""
