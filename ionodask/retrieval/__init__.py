"""Rays to profiles."""
