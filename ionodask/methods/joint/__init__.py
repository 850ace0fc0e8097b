"""The joint retrieval: a background for each window of time, then each profile against it."""
