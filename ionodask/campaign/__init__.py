"""Whole jobs: downloads, clusters, run descriptions, the demo and the scaling test."""
