"""The lines of an IONEX file's body: numbers in fields of five characters, and labelled records."""

import numpy as np

from ionodask.core.jit import jit
from ionodask.core.records import Array

MISSING = 9999
_BLANK, _STAR, _PLUS, _MINUS, _ZERO, _NINE, _NEWLINE = (ord(each) for each in " *+-09\n")
_NAN, _INF = (int.from_bytes(word) for word in (b"nan", b"inf"))


@jit
def _is_no_number(text: Array, at: int) -> bool:
    """Whether five characters are `nan` or `inf`, in any letter case and with any sign."""
    word = 0
    for position in range(at, at + 5):
        character: int = np.int64(text[np.uint64(position)])  # type: ignore[assignment]
        if character != _BLANK and character != _MINUS and character != _PLUS:
            word = 256 * word + (character | 32)
    return word in (_NAN, _INF)


@jit
def _field(text: Array, at: int) -> tuple[bool, int]:
    """Whether five characters are a right-aligned integer, `nan` or stars, and its value."""
    value, sign, digits, stars, begun = 0, 1, 0, 0, False
    for position in range(at, at + 5):
        character: int = np.int64(text[np.uint64(position)])  # type: ignore[assignment]
        if _ZERO <= character <= _NINE:
            value = 10 * value + character - _ZERO
            digits += 1
        elif character == _STAR:
            stars += 1
        elif begun:
            return _is_no_number(text, at), MISSING
        elif character == _BLANK:
            continue
        elif character == _MINUS:
            sign = -1
        elif character != _PLUS:
            return _is_no_number(text, at), MISSING
        begun = True
    if stars:
        return stars == 5, MISSING
    return digits > 0, sign * value


@jit
def split_lines(text: Array, start: int, values: Array, records: Array) -> tuple[int, int]:
    """Put the numbers of the data lines in `values`, and list the other lines in `records`.

    A record is its first byte, its end without trailing blanks, and the count of values before it.
    Returns both counts, and stops early when `records` is full. `values` has room for any text.
    """
    count, found, size = 0, 0, len(text)
    while start < size and found < len(records):
        stop = start
        while stop < size and text[np.uint64(stop)] != _NEWLINE:
            stop += 1
        end = stop
        while end > start and text[np.uint64(end - 1)] <= _BLANK:
            end -= 1
        fields = (end - start) // 5
        numeric = 5 * fields == end - start
        for index in range(fields):
            if not numeric:
                break
            numeric, values[np.uint64(count + index)] = _field(text, start + 5 * index)
        if numeric:
            count += fields
        else:
            records[found, 0], records[found, 1], records[found, 2] = start, end, count
            found += 1
        start = stop + 1
    return count, found
