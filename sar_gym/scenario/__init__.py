"""Scenario files in, checked frozen data out."""
