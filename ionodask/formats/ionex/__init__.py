"""IONEX maps, read and written."""
