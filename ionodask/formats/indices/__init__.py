"""Readers of the solar and geomagnetic indices Kp, ap, Dst and F10.7."""
