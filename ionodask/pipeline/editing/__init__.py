"""Change what a store holds: remove, rename, subset and merge."""
