"""Files to a store."""
