"""Satellite code biases: CODE's DCB files, and Bias-SINEX with differential or absolute values."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass

from ionodask.core.errors import FormatError
from ionodask.formats.gnss import gnss_text as gnss
from ionodask.formats.gnss.rinex_observations import code_name
from ionodask.physics.time import DAY


@dataclass(frozen=True)
class Bias:
    """One satellite's bias between two of P1, C1, P2 and C2, over a span of time."""

    prn: int
    codes: tuple[str, str]
    nanoseconds: float  # the first code's bias minus the second's
    start: float
    end: float


@gnss.reader
def read_biases(lines: list[str]) -> list[Bias]:
    """The GPS satellites' biases in a file's text."""
    biases = _sinex(lines) if lines[0].startswith("%=BIA") else _dcb(lines)
    # Products that go with ionosphere-free clocks may state P1 and P2 as zero throughout.
    stated = {bias.codes for bias in biases if bias.nanoseconds}
    if not stated:
        raise FormatError("it has no code biases of GPS satellites")
    return [bias for bias in biases if bias.codes in stated]


def _dcb(lines: list[str]) -> list[Bias]:
    span, codes, biases = _span_of_title(" ".join(lines[0].upper().split())), None, []
    for line in lines:
        if kind := re.search(r"DIFFERENTIAL \((\w\w)-(\w\w)\) CODE BIASES", line.upper()):
            codes = (kind[1], kind[2])
        elif codes and re.match(r"[Gg]\d\d\b", line) and (prn := gnss.gps_number(line)):
            *station, value, _ = line[3:].split()
            if not station:
                biases.append(Bias(prn, codes, gnss.number(value), *span))
    return biases


def _span_of_title(title: str) -> tuple[float, float]:
    """A solution's month or days; all time, if its title names none."""
    if found := re.search(r"YEAR (\d{4}), MONTH (\d+)|YEAR-MONTH (\d+)-(\d+)", title):
        year, month = (int(part) for part in found.groups() if part)
        following = (year + month // 12, month % 12 + 1)
        return _midnight(year, month), _midnight(*following)
    if found := re.search(r"(?:DAY | D)(\d+), (\d{4})", title):
        start = _midnight(int(found[2]), 1) + (int(found[1]) - 1) * DAY
        # A running 30-day solution also serves until the next monthly one is out.
        reach = 30 * DAY if "ENDING" in title else 0
        return start - reach, start + DAY + reach
    return -math.inf, math.inf


def _midnight(year: int, month: int) -> float:
    return gnss.parse_epoch([str(year), str(month), "1", "0", "0", "0"])


def _sinex(lines: list[str]) -> list[Bias]:
    if not any(line.startswith("-BIAS/SOLUTION") for line in lines):
        raise FormatError("cut off: its solution has no end")
    biases = []
    absolute: dict[tuple[int, float, float], dict[str, float]] = defaultdict(dict)
    for line in lines:
        if line[1:4] not in ("DSB", "OSB") or line[0] != " " or line[15:24].strip():
            continue
        first, second = code_name(line[25:29].strip()), code_name(line[30:34].strip())
        if not first or not (prn := gnss.gps_number(line[11:14])):
            continue
        start, end = _sinex_time(line[35:49], -math.inf), _sinex_time(line[50:64], math.inf)
        value = gnss.number(line[70:91])
        if line[1:4] == "OSB":
            absolute[prn, start, end].setdefault(first, value)
        elif second and second != first:
            biases.append(Bias(prn, (first, second), value, start, end))
    for (prn, start, end), values in absolute.items():
        # Absolute values are differenced within a band and between the P codes only, so that
        # a product without a P1-P2 bias gives no other between the bands.
        for pair in ("P1", "P2"), ("P1", "C1"), ("P2", "C2"):
            if set(pair) <= values.keys():
                biases.append(Bias(prn, pair, values[pair[0]] - values[pair[1]], start, end))
    return biases


def _sinex_time(field: str, open_end: float) -> float:
    year, day, second = (int(part) for part in field.split(":"))
    return _midnight(year, 1) + (day - 1) * DAY + second if day else open_end
