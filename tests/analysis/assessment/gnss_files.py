"""Two hours of the real station's day as plain text, cut by line and without ionodask's readers."""

import functools
import re

import hatanaka

from ionodask.formats.containers.compression import read_file

HOURS = ("12", "13")
EPOCHS = 240


def _text(data, pattern):
    (path,) = (data / "ppp").glob(pattern)
    return read_file(path).decode("latin-1")


def split_header(text):
    end = text.index("\n", text.index("END OF HEADER")) + 1
    return text[:end], text[end:]


def epochs_of(observations):
    """The header of RINEX 3 text, and each epoch's lines as one string."""
    header, body = split_header(observations)
    return header, re.split(r"(?m)^(?=>)", body)[1:]


@functools.cache
def _short_day(data):
    header, epochs = epochs_of(hatanaka.crx2rnx(_text(data, "*.crx.gz")))
    clock_header, clocks = split_header(_text(data, "*.CLK.Z"))
    kept = re.findall(r"(?m)^AS [GE].. +2020  1  1 1[1-4] .*\n", clocks)
    return {
        "obs": header + "".join(epoch for epoch in epochs if epoch[13:15] in HOURS),
        "nav": _text(data, "brdc*"),
        "sp3": _text(data, "*2020001*.SP3.gz"),
        "clk": clock_header + "".join(kept),
        "p1p2": _text(data, "P1P2*"),
        "p1c1": _text(data, "P1C1*"),
        "atx": _text(data, "*.atx"),
    }


def short_day(data):
    """The text of each file, by a name that says nothing to RTKLIB."""
    return dict(_short_day(data))


def write_folder(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(
            content.encode("latin-1") if isinstance(content, str) else content
        )
    return folder
