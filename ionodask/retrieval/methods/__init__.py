"""The retrieval methods. Each module here lists its own in `METHODS`."""
