"""Profiles and maps to tables and grids."""
