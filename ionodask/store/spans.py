"""How the rows of a product depend on other rows."""

from typing import NamedTuple


class Span(NamedTuple):
    """The rows from `start` to `end` were made from the data from `reach_start` to `reach_end`.

    All are UTC seconds since 1970, half open. A row's time is the middle of its occultation.
    """

    start: float
    end: float
    reach_start: float
    reach_end: float
