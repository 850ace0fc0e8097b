"""A large table's text, a block at a time: as objects, its cells take thirty times its size."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ionodask.core.records import Array

BLOCK_ROWS = 2**13
_BLOCK_CHARACTERS = 2**18
#: A longer line is no row, and is not split.
LONGEST_LINE = 2**20


def lines_of(text: str, start: int = 0, end: int | None = None) -> Iterator[str]:
    """As `text[start:end].split("\\n")`."""
    end = len(text) if end is None else end
    while (stop := text.find("\n", start + _BLOCK_CHARACTERS, end)) >= 0:
        yield from text[start:stop].split("\n")
        start = stop + 1
    yield from text[start:end].split("\n")


class Cells:
    """One column. Each block is `BLOCK_ROWS` cells in one string, a cell to a line."""

    def __init__(self, blocks: list[str]) -> None:
        self.blocks = blocks

    def __getitem__(self, row: int | np.integer[Any]) -> str:
        block, at = divmod(int(row), BLOCK_ROWS)
        return self.blocks[block].split("\n")[at]

    def sample(self) -> list[str]:
        """The first few cells that are not empty."""
        return [cell for block in self.blocks[:1] for cell in block.split("\n") if cell][:200]

    def distinct(self) -> Iterator[str]:
        """Every cell at least once, in order."""
        for block in self.blocks:
            yield from dict.fromkeys(block.split("\n"))

    def map(self, read: Callable[[list[str]], Array]) -> Array:
        """The results of `read` for each block, end to end."""
        return np.concatenate([read(block.split("\n")) for block in self.blocks] or [read([])])

    def each(self, read: Callable[[str], Any], dtype: type = float) -> Array:
        """The result of `read` for each cell."""
        return self.map(lambda cells: np.array(_apply(read, cells), dtype))

    def respelt(self, spell: Callable[[str], str]) -> "Cells":
        """Each cell written another way."""
        return Cells(["\n".join(_apply(spell, block.split("\n"))) for block in self.blocks])

    def beside(self, other: "Cells") -> "Cells":
        """Each cell followed by a blank and the other column's."""
        pairs = zip(self.blocks, other.blocks, strict=True)
        return Cells(
            ["\n".join(map("{} {}".format, a.split("\n"), b.split("\n"))) for a, b in pairs]
        )


def _apply(read: Callable[[str], Any], cells: list[str]) -> list[Any]:
    results = {cell: read(cell) for cell in dict.fromkeys(cells)}
    return [results[cell] for cell in cells]
