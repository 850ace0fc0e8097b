"""The same made-up soundings and orbit, written in every format of reference data."""

import datetime as dt
import math
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import cdflib
import netCDF4
import numpy as np

from ionodask.formats.series import ReadOptions, find_format

TIMES = [dt.datetime(2015, 3, 31, 23, 30) + dt.timedelta(minutes=15 * i) for i in range(5)]
FOF2 = [5.925, 10.15, 7.0, 12.375, 3.45]
HMF2 = [270.9, 312.25, math.nan, 401.5, 255.0]
SCORES = [70, 100, 0, 45, 95]

LATITUDES = [0.0, 90.0, -90.0, 45.0, -12.5]
LONGITUDES = [-122.25, 179.5, -179.5, 0.0, 30.125]
RADII = [6768.125, 6770.5, 6800.0, 6811.25, 6790.75]
PER_CM3 = [105000.0, 76900.0, 1680000.0, 5480.0, 250000.0]


def _surface(latitude):
    a, b, angle = 6378.137, 6356.752314245, math.radians(latitude)
    return a * b / math.hypot(b * math.cos(angle), a * math.sin(angle))


ALTITUDES = [radius - _surface(lat) for radius, lat in zip(RADII, LATITUDES, strict=True)]
SOUNDINGS = list(zip(TIMES, SCORES, FOF2, HMF2, strict=True))
ORBIT = list(zip(TIMES, RADII, LATITUDES, LONGITUDES, PER_CM3, strict=True))


def read(content, name="file.txt", /, **options):
    data = content.encode() if isinstance(content, str) else content
    return find_format(data).read(data, name, ReadOptions(**options))


def _value(number, width, gap="---"):
    return f"{gap:>{width}}" if math.isnan(number) else f"{number:{width}.3f}"


def giro(location="GEO -2.6N 315.8E, URSI-Code SAA0K SAO LUIS", time="#Time"):
    head = f"# Global Ionospheric Radio Observatory\n#\n# Location: {location}\n#\n"
    rows = (
        f"{t:%Y-%m-%dT%H:%M:%S}.000Z {score:3d} 99.0 // {_value(h, 8)} // {f:6.3f} //\n"
        for t, score, f, h in SOUNDINGS
    )
    return f"{head}{time}   CS  B0 QD  hmF2 QD  foF2 QD\n" + "".join(rows)


def sao():
    counts = [5, 1, 19, 33, 0, 0, 0, 0, 90] + [0] * 70 + [5]
    index = "".join(f"{n:3d}" + "\n" * (i % 40 == 39) for i, n in enumerate(counts))
    # These amplitudes look just like an index.
    amplitudes = " 96" * 40 + "\n" + "102" * 40 + "\n" + " 90" * 10 + "\n"
    text = ""
    for t, _, f, h in SOUNDINGS:
        values = [f, *[9999.0] * 30, 9999.0 if math.isnan(h) else h, 1234.5]
        text += index + "  0.700 -8.000 -2.600315.800 50.000\nDPS-4 907/SAA0K, NAME Sao Luis\n"
        text += f"AA{t:%Y%j%m%d%H%M%S}\n"
        text += "".join(f"{v:8.3f}" + "\n" * (i in (14, 29, 32)) for i, v in enumerate(values))
        text += amplitudes
    return text


def sao_xml():
    records = (
        f'<SAORecord StartTimeUTC="{t:%Y-%m-%d -%j %H:%M:%S}.000" URSICode="SAA0K"\n'
        ' GeoLatitude="-2.6" GeoLongitude="315.8" ScalerType="auto">\n'
        f"<SystemInfo><Comments>AR.5002 Confidence: {score}% flags</Comments></SystemInfo>\n"
        f'<CharacteristicList><URSI ID="00" Val="{f}" Name="foF2"/>\n'
        + ("" if math.isnan(h) else f'<URSI ID="92" Val="{h}" Name="zmF2"/>\n')
        + '<Modeled Name="hmF2" Val="333"/></CharacteristicList>\n</SAORecord>\n'
        for t, score, f, h in SOUNDINGS
    )
    return f'<?xml version="1.0"?>\n<SAORecordList>\n{"".join(records)}</SAORecordList>\n'


def sao_explorer(score_heading="C-score"):
    rows = (
        f"{t:%Y.%m.%d (%j) %H:%M:%S} {score:7d} {f:6.3f} 222.000 {_value(h, 7)}\n"
        for t, score, f, h in SOUNDINGS
    )
    return f"yyyy.MM.dd (DDD) HH:mm:ss {score_heading} foF2 h`F hmF2\n\n" + "".join(rows)


def nict():
    rows = (
        f"SAA0K,{t + dt.timedelta(hours=9):%Y%m%d%H%M%S}:  136    ,{f * 100:6g}UF  , 3550----\n"
        for t, _, f, _ in SOUNDINGS
    )
    return "#                       fmin  ,   foF2   ,   hpF2  \n" + "".join(rows)


def swpc():
    head = ":Product: SAA0K_iono.txt\n# Missing data: -1.0,-1\n#  SAA0K S02.6W044.2 INPE\n"
    rows = (f"{t:%Y %m %d  %H%M} {f:7.3f} {_value(h, 7, '-1')}  2.98\n" for t, _, f, h in SOUNDINGS)
    return f"{head}# YR MO DA  HHMM    foF2 hmF2 MUF(D)\n#-------\n" + "".join(rows)


def spidr(element="foF2", values=FOF2, code="SAA0K", delimiter=","):
    head = f"#>\n#Element: {element}\n#Station code: {code}\n#Missing value: 9999.0\n#>\n"
    rows = (f"{t:%Y-%m-%d %H:%M},{v:.3f},/,/\n" for t, v in zip(TIMES, values, strict=False))
    table = "#yyyy-MM-dd HH:mm,value,qualifier,description\n" + "".join(rows)
    return head + table.replace(",", delimiter)


def ivm(kind="NETCDF3_CLASSIC", densities=PER_CM3):
    # GPS time was 16 s ahead of UTC in March 2015.
    seconds = [(t - dt.datetime(1980, 1, 6)).total_seconds() + 16 for t in TIMES]
    columns = {"time": seconds, "lat": LATITUDES, "lon": np.mod(LONGITUDES, 360)}
    with tempfile.TemporaryDirectory() as folder:
        with netCDF4.Dataset(Path(folder, "made.nc"), "w", format=kind) as file:
            file.createDimension("time", None)
            for name, values in (columns | {"alt": ALTITUDES, "ion_dens": densities}).items():
                file.createVariable(name, "f8", ("time",))[:] = values
        return Path(folder, "made.nc").read_bytes()


def sounding_csv():
    rows = (f"{t.isoformat()},{s},{f},{_value(h, 0, '')}\n" for t, s, f, h in SOUNDINGS)
    return "time,confidence,foF2,hmF2\n" + "".join(rows)


def champ(temperature=True):
    rows = (
        f"{693878402 + i} {t:%Y %m %d %H %M} {t.second:9.4f} {r:9.4f} {lat:9.4f} {lon:9.4f} "
        f"{ne:10.3e}{'  2740.00' * temperature}\n"
        for i, (t, r, lat, lon, ne) in enumerate(ORBIT)
    )
    return "# CH-ME-2-PLP\n#     GPS YYYY MM DD hh mm   ss.ssss    radius\n" + "".join(rows)


def grace():
    return "".join(
        f"{t:%Y %m %d %H %M %S} {r:9.3f} {lat:8.3f} {lon:9.3f} 11.0 12.0 13.0 14.0 {ne:10.1f}\n"
        for t, r, lat, lon, ne in ORBIT
    )


def orbit_csv(unit="(cm-3)", scale=1):
    rows = (f"{t.isoformat()},{lat},{lon},{r},{ne * scale}\n" for t, r, lat, lon, ne in ORBIT)
    return f"time,latitude,longitude,radius,Ne {unit}\n" + "".join(rows)


def cdf(density="Ne", unit="cm^-3", scale=1, flags=None, epoch="CDF_EPOCH", compressed=0):
    writer = cdflib.cdfwrite.CDF
    parts = [[*t.timetuple()[:6], 0] for t in TIMES]
    if epoch == "CDF_EPOCH":
        times = cdflib.cdfepoch.compute_epoch(parts)
    else:
        times = cdflib.cdfepoch.compute_tt2000([[*each, 0, 0] for each in parts])
    columns = {
        "Timestamp": (getattr(writer, epoch), times),
        "Latitude": (writer.CDF_DOUBLE, LATITUDES),
        "Longitude": (writer.CDF_DOUBLE, LONGITUDES),
        "Radius": (writer.CDF_DOUBLE, np.multiply(RADII, 1e3)),
        density: (writer.CDF_DOUBLE, np.multiply(PER_CM3, scale)),
    }
    if flags:
        columns[f"Flags_{density}"] = (writer.CDF_UINT1, flags)
    with tempfile.TemporaryDirectory() as folder:
        file = writer(Path(folder, "made.cdf"), {"Compressed": compressed})
        for name, (kind, values) in columns.items():
            spec = {"Variable": name, "Data_Type": kind, "Num_Elements": 1, "Rec_Vary": True}
            attrs = {"UNITS": unit} if name == density else {}
            file.write_var(spec | {"Dim_Sizes": [], "Compress": 0}, attrs, np.array(values))
        file.close()
        return Path(folder, "made.cdf").read_bytes()


@dataclass
class Sample:
    format: str
    name: str
    content: str | bytes
    group: str
    scored: bool = True
    options: dict = field(default_factory=dict)
    heights: bool = True

    @property
    def data(self):
        return self.content.encode() if isinstance(self.content, str) else self.content


STATION = "ionosondes/SAA0K"
FAST_CHAR = giro("GEO ( 2.6 S   44.2 W ), URSI-Code SAA0K, SAO LUIS", "# Time")
PLACED = {"name": "SAA0K", "latitude": -2.6, "longitude": 315.8}
CDF = "Swarm or GRACE CDF"
SAMPLES = [
    Sample("GIRO text", "didb.txt", giro(), STATION),
    Sample("GIRO text", "fastchar.txt", FAST_CHAR, STATION),
    Sample("SAO", "day.SAO", sao(), STATION, scored=False),
    Sample("SAO-XML", "day.XML", sao_xml(), STATION),
    Sample("SAO Explorer text", "SAA0K_20150331(090).TXT", sao_explorer(), STATION),
    Sample("SAO Explorer text", "unnamed-score.txt", sao_explorer(""), STATION, options=PLACED),
    Sample("NICT text", "nict.txt", nict(), STATION, scored=False, heights=False),
    Sample("SWPC list", "swpc.txt", swpc(), STATION, scored=False),
    Sample("SPIDR text", "spidr.csv", spidr(), STATION, scored=False, heights=False),
    Sample("COSMIC-2 IVM", "ivmL2m_C2E3.2015.090.01_0001.0001_nc", ivm(), "insitu/c2e3"),
    Sample("CSV", "soundings.csv", sounding_csv(), STATION, options=PLACED),
    Sample("CHAMP PLP", "plp.dat", champ(), "insitu/champ"),
    Sample("CHAMP PLP", "no-temperature.dat", champ(temperature=False), "insitu/champ"),
    Sample("GRACE text", "KBRNE_2015_03_31.dat", grace(), "insitu/grace"),
    Sample("CSV", "orbit.csv", orbit_csv(), "insitu/cnofs", options={"name": "cnofs"}),
    Sample(CDF, "SW_OPER_EFIA_LP_1B_0602.cdf", cdf(), "insitu/swarm-a"),
    Sample(CDF, "SW_OPER_EFIC_LP_1B_0701.cdf", cdf("N_ion", compressed=6), "insitu/swarm-c"),
    Sample(
        CDF, "kbr.cdf", cdf("Absolute_Ne", "m^-3", 1e6, epoch="CDF_TIME_TT2000"), "insitu/grace"
    ),
]
