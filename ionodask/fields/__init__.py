"""Ionospheres: electron density at any place and time."""
