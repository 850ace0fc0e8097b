"""A user's model, however it is laid out; and what is said where it cannot be read."""

import numpy as np
import pytest
import xarray as xr

from ionodask import IonodaskError, open_ionosphere
from tests.fields.layers import DAY, HOUR, model, points

POINTS = points(300)


def in_units(grid, name, factor, units):
    changed = (grid[name] * factor).variable
    changed.attrs = {"units": units} if units else {}
    return grid.assign({name: changed})


def numbered_times(grid):
    hours = ((grid.time - DAY) / HOUR).values
    return grid.assign_coords(time=("time", hours, {"units": "hours since 2015-01-02"}))


def by_attributes(grid):
    grid.latitude.attrs, grid.longitude.attrs = {"units": "degrees_north"}, {"units": "degree_east"}
    grid.ne.attrs["long_name"] = "Electron number density"
    names = {"time": "a", "altitude": "lev", "latitude": "y", "longitude": "x", "ne": "v7"}
    return (
        grid.assign(te=grid.ne * 0)
        .drop_attrs(deep=False)
        .assign(te=lambda g: g.te.drop_attrs(deep=False))
        .rename(names)
    )


def closed(grid):
    east = grid.assign_coords(longitude=grid.longitude % 360).sortby("longitude")
    return xr.concat([east, east.isel(longitude=[0]).assign_coords(longitude=[360.0])], "longitude")


LAYOUTS = {
    "0 to 360": lambda g: g.assign_coords(longitude=g.longitude % 360).sortby("longitude"),
    "0 to 360, unsorted": lambda g: g.assign_coords(longitude=g.longitude % 360),
    "both 0 and 360": closed,
    "descending": lambda g: g.isel(dict.fromkeys(g.dims, slice(None, None, -1))),
    "transposed": lambda g: g.transpose("longitude", "time", "latitude", "altitude"),
    "metres": lambda g: in_units(g, "altitude", 1e3, "m"),
    "metres, unsaid": lambda g: in_units(g, "altitude", 1e3, None),
    "centimetres": lambda g: in_units(g, "altitude", 1e5, "cm"),
    "radians": lambda g: in_units(g, "latitude", np.pi / 180, "radians"),
    "no units": lambda g: g.drop_attrs(),
    "cm-3, unsaid": lambda g: in_units(g, "ne", 1e-6, None),
    **{
        units: lambda g, units=units: in_units(g, "ne", 1e-6, units)
        for units in (
            "cm-3",
            "cm^-3",
            "el/cm3",
            "1/cm^3",
            "cm**-3",
            "#/cc",
            "cm⁻³",
            "electrons per cubic centimetre",
        )
    },
    **{
        units: lambda g, units=units: in_units(g, "ne", 1e-11, units)
        for units in ("1e11 m-3", "10^11 el/m^3", "x10^11 m^{-3}", "10^5 cm-3")
    },
    "short names": lambda g: g.rename(ne="NE", altitude="alt", latitude="lat", longitude="lon"),
    "other names": lambda g: g.rename(ne="electron_density", altitude="Height", time="Epoch"),
    "attributes": by_attributes,
    "bare dimensions": lambda g: (
        g.rename_dims(altitude="nz", latitude="ny")
        .drop_indexes(["altitude", "latitude"], errors="ignore")
        .reset_coords()
    ),
    "numbered times": numbered_times,
    "no leap years": lambda g: g.convert_calendar("noleap"),
    "one member": lambda g: g.expand_dims("member"),
    "lazy": lambda g: g.chunk(time=2),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_usual_layout_gives_the_same(layout, tmp_path):
    wanted, other = open_ionosphere(model()).density(*POINTS), LAYOUTS[layout](model())
    other.to_netcdf(tmp_path / "m.nc")
    for source in other, tmp_path / "m.nc":
        np.testing.assert_allclose(open_ionosphere(source).density(*POINTS), wanted, 1e-5, 1)


def on_levels(grid, **attrs):
    return grid.rename(altitude="lev").assign_coords(lev=("lev", np.linspace(-7, 7, 95), attrs))


def called(grid, axis, meaning):
    return grid.assign_coords({axis: grid[axis].assign_attrs(long_name=meaning)})


FAULTS = {
    r"levels \(lev\) are pressures: interpolate": lambda g: on_levels(g, units="hPa"),
    "are pressures": lambda g: on_levels(g, standard_name="atmosphere_ln_pressure_coordinate"),
    r"levels \(altitude\) are pressures": lambda g: in_units(g, "altitude", 1, "Pa"),
    "which axis is altitude": on_levels,
    r"altitude \(ZG\) varies": lambda g: on_levels(g.assign(ZG=g.ne * 0)),
    "which axis is latitude": lambda g: g.rename(latitude="mlat"),
    "'geomagnetic latitude': put ne on geographic": lambda g: called(
        g, "latitude", "Geomagnetic latitude"
    ),
    "geometric height, or mend": lambda g: called(g, "altitude", "geopotential_height"),
    "put ne on UTC": lambda g: called(g, "time", "Local time"),
    "may be in radians": lambda g: in_units(
        in_units(g, "latitude", np.pi / 180, None), "longitude", np.pi / 180, None
    ),
    "which axis is longitude": lambda g: g.drop_vars("longitude"),
    "which axis is time": lambda g: g.isel(time=0, drop=True),
    "are not dates": lambda g: g.assign_coords(time=np.arange(5)),
    "from 0 to 180": lambda g: g.assign_coords(latitude=g.latitude + 90),
    "unit that cannot be told": lambda g: g.assign_coords(altitude=np.arange(95)),
    "no unit known": lambda g: in_units(g, "altitude", 1, "furlongs"),
    "radii": lambda g: g.assign_coords(
        altitude=("altitude", g.altitude.data + 6371, {"units": "km"})
    ),
    "do not tell": lambda g: in_units(g, "ne", 1e-11, None),
    "no density known": lambda g: in_units(g, "ne", 1, "kg m-3"),
    "which no ionosphere does": lambda g: in_units(g, "ne", 1, "cm-3"),
    "which variable": lambda g: g.rename(ne="te").assign(ti=lambda g: g.te),
    "choose one member": lambda g: g.expand_dims(member=3),
    "one value": lambda g: g.isel(latitude=[3]),
    "missing values": lambda g: g.assign_coords(latitude=g.latitude.where(g.latitude != 0)),
    "time .* twice": lambda g: g.isel(time=[0, 1, 1]),
}


@pytest.mark.parametrize("message", FAULTS)
def test_what_cannot_be_told_is_said(message, tmp_path):
    FAULTS[message](model(step=30)).to_netcdf(tmp_path / "m.nc")
    with pytest.raises(IonodaskError, match=f"m.nc: .*{message}"):
        open_ionosphere(tmp_path / "m.nc")


def test_a_damaged_file_is_named(tmp_path):
    model().to_netcdf(path := tmp_path / "m.nc")
    for data in b"", b"time,ne\n", path.read_bytes()[:5000]:
        path.write_bytes(data)
        with pytest.raises(IonodaskError, match=r"m\.nc: cannot be read"):
            open_ionosphere(path)


def test_a_cut_classic_file_is_refused(tmp_path):
    model().to_netcdf(path := tmp_path / "m.nc", format="NETCDF3_64BIT")
    assert open_ionosphere(path).density(*POINTS).min() >= 0
    path.write_bytes(path.read_bytes()[:-90_000])
    with pytest.raises(IonodaskError, match=r"m\.nc: .*cut"):
        open_ionosphere(path)


def test_a_variable_is_chosen_by_name():
    both = model().assign(twice=lambda grid: 2 * grid.ne)
    ratio = open_ionosphere(both, "twice").density(DAY, 0, 0, 300) / open_ionosphere(both).density(
        DAY, 0, 0, 300
    )
    assert ratio == pytest.approx(2)


@pytest.mark.parametrize("kept", [[-20, 0, 20], [160, -180, -160]])
def test_a_region_is_not_extended(kept):
    whole, part = open_ionosphere(model()), model().sel(longitude=kept, latitude=slice(0, 80))
    east = kept[0] + np.array([-1, 0, 15, 25, 40, 41, 200])
    found = open_ionosphere(part).density(DAY, [[40], [85]], east, 300)
    np.testing.assert_allclose(found[0, 1:5], whole.density(DAY, 40, east[1:5], 300))
    assert np.isfinite(found).sum() == 4


def test_cell_centres_reach_the_poles_and_fill_values_are_gaps():
    grid = model().sel(latitude=slice(-80, 80)).copy(deep=True)
    grid.ne.loc[{"latitude": 0, "longitude": 0}] = -999
    grid.ne.loc[{"latitude": 10, "longitude": 0}] = 9.97e36
    opened = open_ionosphere(grid)
    ring = grid.ne.sel(latitude=80, altitude=300)[0].mean()
    np.testing.assert_allclose(opened.density(DAY, 90, [0, 77], 300), ring, 1e-6)
    assert np.isnan(opened.density(DAY, [-10, -5, 15, 20], 0, 300)).tolist() == [0, 1, 1, 0]


def test_empty_levels_at_either_end_are_where_a_model_ends():
    grid = model(lambda h: 1e11 + 0 * h, hours=range(0, 49, 12))
    top = xr.where(grid.time > DAY + 24 * HOUR, 700, 800)
    grid["ne"] = grid.ne.where((grid.altitude >= 100) & (grid.altitude <= top))
    opened, times = open_ionosphere(grid), DAY + np.array([5, 40]) * HOUR
    np.testing.assert_allclose(opened.peak(times, 0, 0).vtec, [7, 6], 1e-6)
    np.testing.assert_allclose(opened.tec(times, [6400, 0, 0], [9000, 0, 0]), [7, 6], 1e-6)
    assert np.isnan(opened.density(times[0], 0, 0, [90, 100, 800, 810])).tolist() == [1, 0, 0, 1]
