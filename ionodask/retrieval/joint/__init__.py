"""The joint retrieval: a background fitted to all rays of a window, then each profile against it."""
