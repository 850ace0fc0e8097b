"""What a researcher might write: a method of their own, and rays of their own."""

import numpy as np
import xarray as xr

EARTH, ORBIT = 6371.0, 7171.0
PEAK, BOTTOM = EARTH + 300, EARTH + 140


def constant_shells(rays):
    """Onion peeling, with the density constant in a shell around each level."""
    ne = xr.full_like(rays.tec, np.nan)
    for row in range(rays.sizes["occultation"]):
        one = rays.isel(occultation=row).dropna("level")
        radius = one.radius.values
        edges = np.concatenate([radius[:1], (radius[1:] + radius[:-1]) / 2, [one.orbit_radius]])
        chords = 2 * np.diff(np.sqrt(np.maximum(edges**2 - radius[:, None] ** 2, 0)))
        ne[row, : len(radius)] = np.linalg.solve(chords, one.tec.values) * 1e13
    return ne


def parabolic_rays(peaks, start="2020-06-01"):
    """Rays through layers that are parabolic in the radius squared, an hour apart."""
    radius = xr.DataArray(EARTH + np.arange(80.0, 799, 2), dims="level")
    width = PEAK**2 - BOTTOM**2
    c = (radius**2 - PEAK**2) / width

    def integral(end):
        s = np.sqrt(np.maximum(end - radius**2, 0))
        return s * (1 - c * c) - 2 * c * s**3 / (3 * width) - s**5 / (5 * width**2)

    nmf2 = xr.DataArray(peaks, dims="occultation")
    time = np.datetime64(start, "s") + np.timedelta64(1, "h") * nmf2.occultation
    rays = {
        "tec": 2e-13 * nmf2 * (integral(PEAK**2 + width) - integral(PEAK**2 - width)),
        "radius": radius,
        "altitude": radius - EARTH,
        "latitude": 10.0,
        "longitude": 350.0,
        "azimuth": 270.0,
        "ray_time": time + np.timedelta64(1, "s") * (radius.level - 180),
        "time": time,
        "orbit_radius": ORBIT,
    }
    return xr.Dataset(rays)
