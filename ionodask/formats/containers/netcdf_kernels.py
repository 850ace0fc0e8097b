"""Walk the headers of classic netCDF files, and copy their values out.

Every count in a header is checked against the file's size before it is used.
"""

import numpy as np

from ionodask.core.jit import jit_lean
from ionodask.core.records import Array

TEXT_BYTES = 48
_OK, _NOT_CLASSIC, _HEADER_CUT, _CORRUPT, _DATA_CUT = range(5)
_BYTE, _CHAR, _SHORT, _INT, _FLOAT, _DOUBLE = range(1, 7)
MAX_DIMENSIONS = 1024
_STREAMING = 0xFFFFFFFF
_CDAAC_FILL = -999.0
_DEFAULT_FILL = 9.9e36  # netCDF fills unwritten floats with 9.969e36


@jit_lean
def _word(buffer: Array, at: int) -> int:
    i = np.uint64(at)
    one = np.uint64(1)
    high = (np.int64(buffer[i]) << 24) | (np.int64(buffer[i + one]) << 16)
    low = (np.int64(buffer[i + one + one]) << 8) | buffer[i + one + one + one]
    return high | low  # type: ignore[return-value]


@jit_lean
def _width(kind: int) -> int:
    return 1 if kind <= _CHAR else 2 if kind == _SHORT else 8 if kind == _DOUBLE else 4


@jit_lean
def _number(buffer: Array, at: int, kind: int) -> float:
    if kind == _DOUBLE:
        return np.int64((_word(buffer, at) << 32) | _word(buffer, at + 4)).view(np.float64)
    if kind == _FLOAT:
        return np.float64(np.uint32(_word(buffer, at)).view(np.float32))
    if kind == _INT:
        return np.float64(np.int32(_word(buffer, at)))
    if kind == _SHORT:
        return np.float64(np.int16((np.int64(buffer[at]) << 8) | buffer[at + 1]))
    return np.float64(np.int8(buffer[at]))


@jit_lean
def _name(buffer: Array, at: int, end: int, table: Array) -> tuple[int, int]:
    """The position after a name (past `end` if it is cut), and its row in `table` or -1."""
    if at + 4 > end:
        return end + 1, -1
    length = _word(buffer, at)
    after = at + 4 + (length + 3) // 4 * 4
    if after <= end:
        for row in range(len(table)):
            if table[row, 0] == length:
                same = 0
                while same < length and buffer[at + 4 + same] | 32 == table[row, 1 + same] | 32:
                    same += 1
                if same == length:
                    return after, row
    return after, -1


@jit_lean
def _attributes(
    buffer: Array, at: int, end: int, table: Array, numbers: Array, texts: Array
) -> int:
    """Read a list of attributes; returns the position after it, or minus a fault."""
    if at + 8 > end:
        return -_HEADER_CUT
    tag, count = _word(buffer, at), _word(buffer, at + 4)
    if tag != 12 and (tag != 0 or count != 0):
        return -_CORRUPT
    at += 8
    for _ in range(count):
        at, row = _name(buffer, at, end, table)
        if at + 8 > end:
            return -_HEADER_CUT
        kind, length = _word(buffer, at), _word(buffer, at + 4)
        if not _BYTE <= kind <= _DOUBLE:
            return -_CORRUPT
        value = at + 8
        at = value + (length * _width(kind) + 3) // 4 * 4
        if at > end:
            return -_HEADER_CUT
        if row >= 0 and length > 0:
            if kind != _CHAR:
                numbers[row] = _number(buffer, value, kind)
            else:
                for i in range(length if length < TEXT_BYTES else TEXT_BYTES):
                    texts[row, i] = buffer[value + i]
    return at


@jit_lean
def scan_headers(
    buffer: Array,
    starts: Array,
    sizes: Array,
    variables: Array,
    attributes: Array,
    packing_names: Array,
    faults: Array,
    layouts: Array,
    packings: Array,
    numbers: Array,
    texts: Array,
    dimensions: Array,
    packing: Array,
    unused: Array,
) -> None:
    """Fill the tables from each file's header.

    A layout is a variable's length, type, position in the buffer and stride. A packing is its fill
    value, missing value, scale and offset. The last three arrays are for scratch.
    """
    for file in range(len(starts)):
        start = starts[file]
        end = start + sizes[file]
        version = _word(buffer, start) - 0x43444600 if sizes[file] >= 4 else 0
        if version != 1 and version != 2:
            faults[file] = _NOT_CLASSIC
            continue
        faults[file] = _HEADER_CUT
        if start + 16 > end:
            continue
        records, tag = _word(buffer, start + 4), _word(buffer, start + 8)
        rank_limit = _word(buffer, start + 12)
        if (tag != 10 and (tag != 0 or rank_limit != 0)) or rank_limit > MAX_DIMENSIONS:
            faults[file] = _CORRUPT
            continue
        at = start + 16
        for i in range(rank_limit):
            at, _ = _name(buffer, at, end, variables)
            at += 4
            if at > end:
                break
            dimensions[i] = _word(buffer, at - 4)
        at = _attributes(buffer, at, end, attributes, numbers[file], texts[file])
        if at < 0 or at + 8 > end:
            faults[file] = -at if at < 0 else _HEADER_CUT
            continue
        tag, count = _word(buffer, at), _word(buffer, at + 4)
        fault = _OK if tag == 11 or (tag == 0 and count == 0) else _CORRUPT
        at += 8
        record_bytes = record_variables = last_bytes = 0
        first_record = first_data = end
        for _ in range(count if fault == _OK else 0):
            at, row = _name(buffer, at, end, variables)
            if at + 4 > end or at + 4 + 4 * _word(buffer, at) > end:
                fault = _HEADER_CUT
                break
            rank, elements, is_record = _word(buffer, at), 1.0, False
            for axis in range(rank):
                dimension = _word(buffer, at + 4 + 4 * axis)
                if dimension >= rank_limit:
                    fault = _CORRUPT
                elif dimensions[dimension] == 0:
                    is_record = True
                else:
                    elements *= dimensions[dimension]
            packing[0], packing[1], packing[2], packing[3] = np.nan, np.nan, 1.0, 0.0
            at = _attributes(buffer, at + 4 + 4 * rank, end, packing_names, packing, unused)
            if at < 0 or at + 8 + 4 * version > end:
                fault = -at if at < 0 else _HEADER_CUT
                break
            kind, begin = _word(buffer, at), _word(buffer, at + 4 + 4 * version)
            if not _BYTE <= kind <= _DOUBLE or (version == 2 and _word(buffer, at + 8) != 0):
                fault = _CORRUPT
            at += 8 + 4 * version
            needed = 0.0 if is_record and records == 0 else begin + elements * _width(kind)
            if fault == _OK and (needed > sizes[file] or elements > sizes[file]):
                fault = _DATA_CUT
            if fault != _OK:
                break
            if start + begin < first_data:
                first_data = start + begin
            if is_record:
                last_bytes = np.int64(elements) * _width(kind)  # type: ignore[assignment]
                record_bytes += (last_bytes + 3) // 4 * 4
                record_variables += 1
                if start + begin < first_record:
                    first_record = start + begin
            if row >= 0 and rank == 1 and kind != _CHAR:
                layout = layouts[file, row]
                layout[0], layout[1], layout[2] = np.int64(elements), kind, start + begin
                layout[3] = 0 if is_record else _width(kind)
                for i in range(4):
                    packings[file, row, i] = packing[i]
        if fault == _OK and first_data < at:
            fault = _CORRUPT
        if fault == _OK and record_variables:
            # A lone record variable is not padded.
            stride = last_bytes if record_variables == 1 else record_bytes
            if records == _STREAMING:
                records = (end - first_record) // stride
            if first_record + float(records) * stride > end + 3:
                fault = _DATA_CUT
            for row in range(len(variables)):
                layout = layouts[file, row]
                if fault == _OK and layout[0] >= 0 and layout[3] == 0:
                    layout[0], layout[3] = records, stride
                    if records and layout[2] + (records - 1) * stride + _width(layout[1]) > end:
                        fault = _DATA_CUT
        faults[file] = fault


def gather(
    buffer: Array, layouts: Array, packings: Array, starts: Array, ends: Array, values: Array
) -> None:
    """Copy each of some files' variables to its range of `values`; NaN where it is not there."""
    length, kind, begin, stride = layouts.T
    present = length == ends - starts
    plain = present & (kind == _FLOAT) & (stride == 4) & (begin % 4 == 0)
    plain &= (packings[:, 2] == 1) & (packings[:, 3] == 0)
    if plain.any():
        _gather_floats(
            buffer.view(np.uint32), np.flatnonzero(plain), layouts, packings, starts, values
        )
    if (other := present & ~plain).any():
        _gather_any(buffer, np.flatnonzero(other), layouts, packings, starts, values)
    for part in np.flatnonzero(~present):
        values[starts[part] : ends[part]] = np.nan


@jit_lean
def _gather_floats(
    words: Array, parts: Array, layouts: Array, packings: Array, starts: Array, values: Array
) -> None:
    for index in range(len(parts)):
        part = parts[index]
        raw = words[layouts[part, 2] >> 2 :]
        out = values[starts[part] : starts[part] + layouts[part, 0]]
        fill, missing = np.float32(packings[part, 0]), np.float32(packings[part, 1])
        for i in range(len(out)):
            word = np.uint32(raw[i])
            high = np.uint32(word << np.uint32(24)) | np.uint32((word & 0xFF00) << np.uint32(8))
            low = np.uint32((word >> np.uint32(8)) & 0xFF00) | np.uint32(word >> np.uint32(24))
            single = np.uint32(high | low).view(np.float32)
            bad = (single == fill) | (single == missing) | (single == np.float32(_CDAAC_FILL))
            good = (abs(single) < np.float32(_DEFAULT_FILL)) & (not bad)
            out[i] = single if good else np.float32(np.nan)


@jit_lean
def _gather_any(
    buffer: Array, parts: Array, layouts: Array, packings: Array, starts: Array, values: Array
) -> None:
    for part in parts:
        kind, begin, stride = layouts[part, 1], layouts[part, 2], layouts[part, 3]
        fill, missing = packings[part, 0], packings[part, 1]
        scale, offset = packings[part, 2], packings[part, 3]
        out = values[starts[part] : starts[part] + layouts[part, 0]]
        for i in range(len(out)):
            value = _number(buffer, begin + i * stride, kind)
            bad = (value == fill) | (value == missing) | (value == _CDAAC_FILL)
            out[i] = value * scale + offset if abs(value) < _DEFAULT_FILL and not bad else np.nan
