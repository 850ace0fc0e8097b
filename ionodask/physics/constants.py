"""Physical constants and unit factors."""

#: m/s.
SPEED_OF_LIGHT = 299_792_458.0
#: Electrons per square metre in one TEC unit.
TECU = 1e16
#: TECU in a km of a density of 1 m-3.
TECU_PER_KM = 1e3 / TECU
#: m3/s2: the refractive index is 1 - REFRACTION * Ne / f**2.
REFRACTION = 40.3
#: m3/s2: the plasma frequency is sqrt(PLASMA * Ne).
PLASMA = 80.6
#: m-3 in one cm-3.
PER_CM3 = 1e6

#: km: WGS84, from which every altitude is counted.
EQUATORIAL_RADIUS, POLAR_RADIUS = 6378.137, 6356.752314245
#: km: wherever the Earth is taken as a sphere, as in `near`, IONEX and the models.
MEAN_RADIUS = 6371.0
#: km: the sphere on which CDAAC measures `smear`. Distances that are reported use it too.
CDAAC_RADIUS = 6370.0

#: Hz.
GPS_L1, GPS_L2 = 1575.42e6, 1227.60e6
#: Hz, of channel 0. The other channels are within 0.25% of it.
GLONASS_L1, GLONASS_L2 = 1602.0e6, 1246.0e6


def tecu_per_metre(f1: float, f2: float) -> float:
    """The TEC that advances the phase of `f2` by one metre more than that of `f1` (Hz)."""
    return f1**2 * f2**2 / (f1**2 - f2**2) / (REFRACTION * TECU)
