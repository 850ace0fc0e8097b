"""An ionosphere on a grid, or at the rows of a table."""
