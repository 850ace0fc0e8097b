"""A store to files."""
