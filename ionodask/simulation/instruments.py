"""Reference data of the simulated ionosphere: ionosondes, and a probe on a satellite."""

import numpy as np

from ionodask.physics.constants import PER_CM3, PLASMA
from ionodask.physics.time import DAY, utc_to_gps
from ionodask.simulation.constellations import Orbit
from ionodask.simulation.simulated_earth import earth_fixed, place, position
from ionodask.simulation.simulated_ionosphere import SimulatedIonosphere

#: Latitude and longitude, roughly where the real network has stations.
SITES = (
    *((2.8, -60.7), (-2.6, -44.2), (-3.9, -38.4), (-22.7, -45.0), (-12.0, -76.8), (-51.6, -57.9)),
    *((18.5, -67.1), (30.5, -86.5), (42.6, -71.5), (40.0, -105.3), (64.7, -147.1), (21.4, -158.2)),
    *((51.6, -1.3), (41.9, 12.5), (69.6, 19.2), (55.5, 37.3), (-7.9, -14.4), (-33.3, 26.5)),
    *((52.4, 104.3), (37.1, 127.5), (18.3, 109.4), (13.6, 144.9), (-21.8, 114.1), (-35.3, 149.0)),
)
_SOUNDING_STEP, _PROBE_STEP = 900, 15  # s
_HEIGHTS = np.arange(170.0, 600.0, 3.0)
_PROBE = Orbit(radius=6748.0, inclination=87.3, node=75.0, phase=0.0)


def ionosonde_files(
    ionosphere: SimulatedIonosphere, generator: np.random.Generator
) -> dict[str, str]:
    """A day of GIRO text for each station code. The lower the score, the worse the scaling."""
    seconds = ionosphere.midnight + np.arange(0, DAY, _SOUNDING_STEP)
    seconds = seconds[ionosphere.covers(seconds)]
    times = np.datetime_as_string(seconds.astype("datetime64[s]"), "ms")
    files = {}
    for number, (latitude, longitude) in enumerate(SITES, 1):
        ne = ionosphere.density_of(seconds[:, None], position(latitude, longitude, _HEIGHTS))
        score = generator.choice([25, 70, 85, 100], len(seconds), p=[0.05, 0.2, 0.4, 0.35])
        errors = generator.standard_normal((2, len(seconds))) * np.where(score < 50, 6, 1)
        fof2 = np.sqrt(PLASMA * ne.max(axis=1)) / 1e6 * (1 + 0.015 * errors[0])
        hmf2 = _HEIGHTS[ne.argmax(axis=1)] + 8 * errors[1]
        code = f"SIM{number:02d}"
        lines = [
            "# Simulated by ionodask, in the layout of GIRO's tabulated characteristics",
            f"# Location: GEO {latitude}N {longitude % 360:.1f}E, URSI-Code {code} SIMULATED",
            "#",
            "#Time                     CS   foF2 QD   hmF2 QD",
        ]
        rows = zip(times, score, fof2, hmf2, strict=True)
        lines += ["{}Z {:3d} {:6.3f} // {:6.1f} //".format(*row) for row in rows]
        files[code] = "\n".join(lines) + "\n"
    return files


def insitu_file(ionosphere: SimulatedIonosphere, generator: np.random.Generator) -> str:
    """A day of densities along a low polar orbit, with 3% of noise, as CHAMP's probe gave them."""
    seconds = ionosphere.midnight + np.arange(0, DAY, _PROBE_STEP)
    seconds = seconds[ionosphere.covers(seconds)]
    points = earth_fixed(_PROBE.at(seconds), seconds)
    latitude = np.degrees(np.arcsin(points[:, 2] / _PROBE.radius))  # Geocentric.
    longitude = place(points)[1]
    ne = (
        ionosphere.density_of(seconds, points)
        * generator.lognormal(0, 0.03, len(seconds))
        / PER_CM3
    )
    lines = [
        "# Simulated by ionodask, in the layout of CH-ME-2-PLP",
        "#",
        "#     GPS YYYY MM DD hh mm   ss.ssss    radius  latitude longitude   electron",
        "#                                               geocentr  geocentr    density",
        "#     [s]                                 [km]     [deg]     [deg]   [1/cm^3]",
    ]
    times = seconds.astype("datetime64[s]").tolist()
    for gps, time, *row in zip(utc_to_gps(seconds), times, latitude, longitude, ne, strict=True):
        values = "{:9.4f} {:9.4f} {:9.4f} {:10.3e}".format(_PROBE.radius, *row)
        lines.append(f"{gps:9.0f} {time:%Y %m %d %H %M   %S}.0000 {values}")
    return "\n".join(lines) + "\n"
