"""Rays and profiles as xarray objects, and the selection that every reader of them takes."""
