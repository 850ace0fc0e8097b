import numpy as np
import pytest
from matplotlib.collections import LineCollection, QuadMesh

import ionodask
from ionodask import IonodaskError, climatology, plot


@pytest.fixture(scope="module")
def profiles(small_store):
    return ionodask.open_profiles(small_store).load()


def meshes(figure):
    return [
        each for axes in figure.axes[:-1] for each in axes.collections if isinstance(each, QuadMesh)
    ]


@pytest.mark.parametrize("by", [["latitude:60", "longitude:90"], ["longitude:60", "latitude:30"]])
def test_latitude_and_longitude_make_a_map(profiles, by):
    result = climatology(profiles, "nmf2", by)
    figure = plot.climatology(result)
    (mesh,) = meshes(figure)
    expected = result["median"].transpose("latitude", "longitude") / 1e11
    np.testing.assert_array_equal(mesh.get_array().filled(np.nan), expected)
    assert any(isinstance(each, LineCollection) for each in mesh.axes.collections)
    assert mesh.colorbar.ax.get_xlabel() == "Median NmF2 (10¹¹ m⁻³)"


def test_densities_make_sections_and_one_altitude_can_be_taken(cli, profiles, tmp_path):
    by = ["local_time:4", "magnetic_latitude:30"]
    result = climatology(profiles, "ne", by, out=tmp_path / "c.nc")
    sections = meshes(plot.climatology(tmp_path / "c.nc"))
    assert [each.axes.get_title() for each in sections][::5] == [
        "Local time 0 to 4 h",
        "Local time 20 to 24 h",
    ]
    assert sections[0].axes.get_ylabel() == "Altitude (km)"
    (mesh,) = meshes(plot.climatology(result, statistic="mean", at="altitude=300"))
    expected = result["mean"].sel(altitude=300).T / 1e11
    np.testing.assert_array_equal(mesh.get_array().filled(np.nan), expected)
    options = ["--at", "local_time=13", "--out", tmp_path / "c.svg"]
    assert cli("plot", "climatology", tmp_path / "c.nc", *options).code == 0
    assert "Local time 12 to 16 h" in (tmp_path / "c.svg").read_text()


def test_times_make_a_series_with_a_line_for_each_of_a_few_bins(profiles):
    result = climatology(profiles, "hmf2", ["latitude:90", "time:3h"])
    (axes,) = plot.climatology(result).axes
    np.testing.assert_array_equal([line.get_ydata() for line in axes.lines], result["median"])
    assert [line.get_label() for line in axes.lines] == ["Latitude -90 to 0°", "Latitude 0 to 90°"]


def test_an_anomaly_is_in_percent_about_zero(profiles):
    usual = climatology(profiles, "nmf2", [])
    (mesh,) = meshes(plot.climatology(climatology(ionodask.anomaly(profiles, usual))))
    assert mesh.norm.vmin == -mesh.norm.vmax < -50


@pytest.mark.parametrize(
    ("by", "options", "message"),
    [
        (["latitude", "longitude", "mlt:0.5"], {}, "--at NAME=VALUE"),
        ([], {}, "one cell"),
        ("latitude", {"at": "latitude=100"}, "in no bin"),
        ("latitude", {"at": "latitude"}, "NAME=VALUE"),
        ("latitude", {"at": "altitude=300"}, "unknown dimension"),
        ("latitude:-90,-89.99", {}, "nothing to bin"),
    ],
)
def test_mistakes(profiles, by, options, message):
    with pytest.raises(IonodaskError, match=message):
        plot.climatology(climatology(profiles, "nmf2", by), **options)
