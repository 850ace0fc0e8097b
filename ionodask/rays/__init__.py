"""Samples to calibrated rays: geometry, checks and calibration."""
