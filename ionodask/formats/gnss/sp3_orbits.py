"""SP3 files of precise orbits, versions a to d."""

from dataclasses import dataclass

from ionodask.core.errors import FormatError
from ionodask.formats.gnss import gnss_text as gnss
from ionodask.physics.time import DAY

_PRNS = range(1, 33)
_ABSENT = f"{0:14.6f}" * 3 + f"{999999.999999:14.6f}"


@dataclass(frozen=True)
class Orbits:
    """GPS positions."""

    agency: str
    epochs: dict[float, dict[int, str]]  # by time and PRN, the record after the satellite's name


@gnss.reader
def read_orbits(lines: list[str]) -> Orbits:
    """The GPS part of a file's text."""
    clock = next((line[9:12] for line in lines if line.startswith("%c")), "GPS")
    if clock.upper() not in ("GPS", "CCC", "GAL", "QZS"):
        raise FormatError(f"its epochs are in {clock} time, not GPS time")
    epochs: dict[float, dict[int, str]] = {}
    records: dict[int, str] = {}
    for line in lines[1:]:
        if line.startswith("*"):
            records = epochs.setdefault(gnss.parse_epoch(line[1:].split()), {})
        elif line.startswith("P") and (prn := gnss.gps_number(line[1:4])):
            position = [gnss.number(line[at : at + 14]) for at in (4, 18, 32)]
            if all(position):
                records[prn] = line[4:80].rstrip()
    declared = int(lines[0][32:39])
    if len(epochs) < declared and not any(line.startswith("EOF") for line in lines[-3:]):
        raise FormatError(f"cut off after {len(epochs)} of its {declared} epochs")
    epochs = {time: records for time, records in epochs.items() if records}
    if not epochs:
        raise FormatError("it has no GPS orbits")
    return Orbits(lines[0][56:60].strip(), epochs)


def write_orbits(orbits: Orbits) -> str:
    """SP3-c text with a header of exactly 22 lines, which is what RTKLIB 2.4 counts on."""
    times = sorted(orbits.epochs)
    names = [f"G{prn:02}" for prn in _PRNS] + ["  0"] * (85 - len(_PRNS))
    week, second = divmod(times[0] - gnss.parse_epoch(["1980", "1", "6", "0", "0", "0"]), 604800)
    day, fraction = divmod(times[0] / DAY + 40587, 1)
    interval = times[1] - times[0] if len(times) > 1 else 0
    lines = [
        f"#cP{gnss.format_epoch(times[0], '12.8f')} {len(times):7} {'':16}{orbits.agency:4}",
        f"## {week:4.0f} {second:15.8f} {interval:14.8f} {day:5.0f} {fraction:15.13f}",
        *(
            f"+  {'' if at else len(_PRNS):3}   {''.join(names[at:][:17])}"
            for at in range(0, 85, 17)
        ),
        *["++       " + "  0" * 17] * 5,
        "%c G  cc GPS",
        "%c cc cc ccc",
        *["%f  1.2500000  1.025000000"] * 2,
        *["%i    0"] * 2,
        *["/*"] * 4,
    ]
    for time in times:
        lines.append(f"*  {gnss.format_epoch(time, '12.8f')}")
        lines += [f"PG{prn:02}{orbits.epochs[time].get(prn, _ABSENT)}" for prn in _PRNS]
    return "\n".join([*lines, "EOF"]) + "\n"
