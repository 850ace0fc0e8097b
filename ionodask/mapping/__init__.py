"""Ionosphere maps in a store: interpolation, sampling, hybrids."""
