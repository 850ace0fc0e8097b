"""Profiles against references: a module for each kind, and the statistics that they share."""
