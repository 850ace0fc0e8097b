"""The parts of `climatology` and `anomaly`."""
