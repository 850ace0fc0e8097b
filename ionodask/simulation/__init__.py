"""A constellation flown through an ionosphere of known truth."""
