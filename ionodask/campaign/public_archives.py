"""The public archives: which files a day has there, and at which addresses."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import urlsplit

from ionodask.core.errors import IonodaskError
from ionodask.core.options import Names, as_list, as_names, choose
from ionodask.physics.time import TimeLike, parse_range

#: Each archive's address, under the name by which `--host` replaces it.
HOSTS = {
    "cdaac": "https://data.cosmic.ucar.edu",
    "code": "https://download.aiub.unibe.ch",
    "cddis": "https://cddis.nasa.gov",
    "gfz": "https://kp.gfz.de",
    "celestrak": "https://celestrak.org",
    "omni": "https://spdf.gsfc.nasa.gov",
}

#: The folder that holds each of CDAAC's products within a stream.
_LEVELS = {
    "ionPrf": "level2",
    "ionPhs": "level1b",
    "podTec": "level1b",
    "podTc2": "level1b",
    "ivmL2m": "level2",
}


@dataclass(frozen=True)
class Stream:
    """One processing of a mission at CDAAC. `tag` is its name in the tarballs' names."""

    tag: str
    folder: str
    products: tuple[str, ...]


@dataclass(frozen=True)
class Mission:
    """A mission's days, its streams with the preferred first, and its rough daily yield."""

    first: dt.date
    last: dt.date | None
    occultations_per_day: int
    streams: tuple[Stream, ...]


MISSIONS = {
    "cosmic1": Mission(
        dt.date(2006, 4, 1),
        dt.date(2020, 4, 30),
        1000,
        (
            Stream("repro2021", "cosmic1/repro2021", ("ionPrf", "podTec")),
            Stream("repro2013", "cosmic1/repro2013", ("ionPrf", "podTec", "ionPhs")),
            Stream("postProc", "cosmic1/postProc", ("ionPrf", "ionPhs")),
        ),
    ),
    "cosmic2": Mission(
        dt.date(2019, 10, 1),
        None,
        3600,
        (
            Stream("postProc", "cosmic2/postProc", ("podTc2", "ivmL2m")),
            Stream("nrt", "cosmic2/nrt", ("podTc2",)),
            Stream("rapid", "cosmic2/rapid", ("podTc2", "ivmL2m")),
            Stream("prov1", "cosmic2/provisional/spaceWeather", ("ionPrf", "podTc2")),
        ),
    ),
    "champ": Mission(
        dt.date(2001, 1, 1),
        dt.date(2008, 12, 31),
        100,
        (Stream("repro2016", "champ/repro2016", ("ionPrf",)),),
    ),
    "grace": Mission(
        dt.date(2007, 1, 1),
        dt.date(2017, 12, 31),
        100,
        (Stream("postProc", "grace/postProc", ("ionPrf",)),),
    ),
    "spire": Mission(
        dt.date(2023, 1, 1), None, 3000, (Stream("nrt", "spire/noaa/nrt", ("podTec",)),)
    ),
}

#: Each map product's long name and interval.
MAPS = {
    "casg": ("CAS0OPSFIN", "30M"),
    "codg": ("COD0OPSFIN", "01H"),
    "corg": ("COD0OPSRAP", "01H"),
    "esag": ("ESA0OPSFIN", "02H"),
    "igrg": ("IGS0OPSRAP", "02H"),
    "igsg": ("IGS0OPSFIN", "02H"),
    "jplg": ("JPL0OPSFIN", "02H"),
    "upcg": ("UPC0OPSFIN", "02H"),
    "uqrg": ("UPC0OPSRAP", "15M"),
}

# Centres changed to long names from this day on, but not all at once, so both are always tried.
_LONG_NAMES = dt.date(2022, 11, 27)


@dataclass(frozen=True)
class Daily:
    """A day's file of one mission or map product. The first of `paths` that exists is taken.

    `host` is a key of `HOSTS`. Without a `day`, the file holds all days, and grows with each.
    """

    dataset: str
    day: dt.date | None
    host: str
    paths: tuple[str, ...]


def host_addresses(mirror: str | None, host: Names) -> dict[str, str]:
    """`HOSTS`, with `mirror` in the place of all, and each `NAME=URL` in the place of one."""
    addresses = dict(HOSTS)
    if mirror is not None:
        addresses = dict.fromkeys(HOSTS, _address("the mirror", mirror))
    for text in as_list(host):
        name, equals, url = text.partition("=")
        if not equals or "://" in name:
            raise IonodaskError(f"write --host as NAME=URL, where NAME is {', '.join(HOSTS)}")
        addresses[choose("host", name, HOSTS)] = _address(f"the host {name}", url.strip())
    return addresses


def _address(what: str, url: str) -> str:
    try:
        valid = urlsplit(url).scheme in ("http", "https") and urlsplit(url).netloc
    except ValueError:
        valid = False
    if not valid:
        raise IonodaskError(f"{what} must start with http:// or https:// and a name, not {url!r}")
    return url.rstrip("/")


def daily_files(
    *,
    mission: str | None = None,
    product: str = "ionPrf",
    stream: str | None = None,
    maps: str | Sequence[str] = (),
    indices: bool = False,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
) -> list[Daily]:
    """The files to ask for. Without `start` or `end`, the mission's own dates are used."""
    products = dict.fromkeys(choose("map product", name, MAPS) for name in as_names(maps))
    if mission is None and not products:
        if not indices:
            raise IonodaskError("nothing to download: name a mission, map products or --indices")
        first = min(each.first for each in MISSIONS.values())
        return _indices(_days(start or first, end or dt.datetime.now(dt.UTC).date()))
    files = []
    if mission is None:
        if start is None or end is None:
            raise IonodaskError("maps without a mission need a start and an end")
        days = _days(start, end)
    else:
        mission = choose("mission", mission, MISSIONS)
        known = MISSIONS[mission]
        days = _days(start or known.first, end or known.last or dt.datetime.now(dt.UTC).date())
        files += _tarballs(mission, product, stream, days)
    files += [_map(name, day) for name in products for day in days]
    return files + (_indices(days) if indices else [])


def _indices(days: list[dt.date]) -> list[Daily]:
    """Kp, ap and F10.7 of all days from two sources; Dst of these days' years from OMNI2."""
    years = range(days[0].year, days[-1].year + 1)
    paths = [
        ("gfz", "app/files/Kp_ap_Ap_SN_F107_since_1932.txt"),
        ("celestrak", "SpaceData/SW-All.txt"),
        *(("omni", f"pub/data/omni/low_res_omni/omni2_{year}.dat") for year in years),
    ]
    return [Daily("indices", None, host, (path,)) for host, path in paths]


def _days(start: TimeLike, end: TimeLike) -> list[dt.date]:
    first, last = parse_range(start, end)
    numbers = range(int(first // 86400), -int(-last // 86400))
    return [dt.date(1970, 1, 1) + dt.timedelta(number) for number in numbers]


def _tarballs(mission: str, product: str, tag: str | None, days: list[dt.date]) -> list[Daily]:
    streams = MISSIONS[mission].streams
    if tag is not None:
        tag = choose(f"stream of {mission}", tag, (stream.tag for stream in streams))
        streams = tuple(stream for stream in streams if stream.tag == tag)
    offered = (name for name in _LEVELS if any(name in stream.products for stream in streams))
    product = choose(f"product of {tag or mission}", product, offered)
    return [
        Daily(
            mission,
            day,
            "cdaac",
            tuple(
                f"gnss-ro/{stream.folder}/{_LEVELS[product]}/{day:%Y/%j}/"
                f"{product}_{stream.tag}_{day:%Y_%j}.tar.gz"
                for stream in streams
                if product in stream.products
            ),
        )
        for day in days
    ]


def _map(product: str, day: dt.date) -> Daily:
    prefix, interval = MAPS[product]
    short = f"{product}{day:%j}0.{day:%y}i.Z"
    long = f"{prefix}_{day:%Y%j}0000_01D_{interval}_GIM.INX.gz"
    host, folder = "cddis", f"archive/gnss/products/ionex/{day:%Y/%j}"
    if product == "codg":
        host, folder, short = "code", f"CODE/{day:%Y}", short.upper()
    names = (long, short) if day >= _LONG_NAMES else (short, long)
    return Daily(product, day, host, tuple(f"{folder}/{name}" for name in names))
