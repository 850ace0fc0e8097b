"""Rays to profiles: a folder for each family of methods. None of them knows a store."""
