"""Inversions aided by a horizontal field or a model, and the fields that they use."""
