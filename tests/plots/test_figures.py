"""What each figure draws, against the store as plain xarray reads it."""

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import _pylab_helpers
from matplotlib.path import Path

import ionodask
from ionodask import IonodaskError, plot
from ionodask.plots.scatter_figures import PairSample
from ionodask.plots.world import coastlines


@pytest.fixture(scope="module")
def abel(small_store):
    return xr.open_zarr(small_store, group="profiles/abel").load()


def cells(axes):
    return axes.collections[0].get_array().filled(np.nan)


def line(axes, label):
    return next(each for each in axes.get_lines() if each.get_label() == label)


def test_profiles_show_the_occultation_asked_for_and_its_truth(small_store, truth_file, abel):
    stamp = abel["id"].values[17]
    (panel,) = plot.profiles(small_store, occultation=stamp.lower(), truth=truth_file).axes
    truth = xr.load_dataset(truth_file).swap_dims(occultation="id").sel(id=stamp)
    for label, expected in (("abel", abel.isel(occultation=17)), ("truth", truth)):
        np.testing.assert_allclose(line(panel, label).get_xdata() * 1e11, expected.ne, rtol=1e-6)
        np.testing.assert_array_equal(line(panel, label).get_ydata(), expected.altitude)


def test_a_product_without_that_profile_says_why(tmp_path, small_day, abel):
    ionodask.ingest(tmp_path / "s", small_day / "simulated" / "ionPrf_*")
    ionodask.retrieve(tmp_path / "s", name="_early", end="2014-03-21T12:00")
    early, late = plot.profiles(tmp_path / "s", occultation=list(abel["id"].values[[3, -3]])).axes
    assert "_early: pending" in late.texts[0].get_text()
    assert [text.get_text().strip() for text in early.figure.legends[0].texts] == [
        "cdaac",
        "_early",
    ]


def test_geometry_has_the_receiver_where_the_simulator_flew_it(tmp_path):
    options = {"ionosphere": "analytic", "constellation": "cosmic2", "inclination": 0}
    ionodask.simulate(tmp_path / "in", occultations=1, kinds="ionPrf", **options)
    ionodask.ingest(tmp_path / "s", tmp_path / "in")
    x, y = line(plot.geometry(tmp_path / "s").axes[0], "receiver").get_data()
    centre = xr.open_zarr(tmp_path / "s", group="profiles/cdaac").latitude.sel(altitude=300).values
    north, up = y / 6370, np.sqrt(1 - (x**2 + y**2) / 6370**2)
    sine = north * np.cos(np.radians(centre)) + up * np.sin(np.radians(centre))
    assert np.abs(np.degrees(sine)).max() < 0.3  # On the equator.


def test_coverage_and_counts_equal_a_histogram(small_store, abel):
    edges = np.arange(-90, 91, 30), np.arange(-180, 181, 30)
    expected = np.histogram2d(abel.peak_latitude, abel.peak_longitude, edges)[0]
    for by in (None, "mission", "day"):
        drawn = cells(plot.coverage(small_store, cell=30, by=by).axes[0])
        np.testing.assert_array_equal(drawn, np.where(expected > 0, expected, np.nan))
    total, shares = plot.counts(small_store, region="north=0,90,-180,180").axes
    assert total.patches[0].get_data().values.tolist() == [120]
    assert shares.get_lines()[1].get_ydata() == pytest.approx(
        100 * np.mean(abel.peak_latitude.values > 0)
    )


def test_nmf2_is_the_mean_of_each_cell_across_midnight(small_store, abel):
    drawn = cells(plot.nmf2(small_store, cell=90, hours=(20, 6), quality="all").axes[0])
    night = abel.isel(occultation=((abel.local_time >= 20) | (abel.local_time < 6)).values)
    cell = [(night.peak_latitude.values + 90) // 90, (night.peak_longitude.values + 180) // 90]
    for (row, column), mean in pd.Series(night.nmf2.values).groupby(cell).mean().items():
        assert drawn[int(row), int(column)] * 1e11 == pytest.approx(mean, rel=1e-5)


@pytest.mark.parametrize("variable", ["vtec", "rms"])
def test_the_nearest_map_is_drawn_and_named(small_store, variable):
    panel = plot(variable, small_store, time="2014-03-21T06:50").axes[0]
    expected = xr.open_zarr(small_store, group="maps/simg")[variable].sel(time="2014-03-21T07:00")
    np.testing.assert_array_equal(cells(panel), expected)
    assert panel.get_title() == "simg, 2014-03-21 07:00 UTC"


def test_a_regional_map_is_drawn_on_its_region(data, tmp_path):
    ionodask.ingest(tmp_path / "s", data / "ionex/edited/regional_west_80W_to_30W.15i.gz")
    assert plot.vtec(tmp_path / "s").axes[0].get_xlim() == (-82.5, -27.5)


def test_scatter_and_errors_are_ours_against_the_truth(small_store, truth_file, abel):
    truth = xr.load_dataset(truth_file).swap_dims(occultation="id").sel(id=list(abel["id"].values))
    options = {"reference": truth_file, "profiles": "abel", "quality": "all"}
    points = (
        plot.scatter(small_store, quantity="hmF2", **options).axes[0].collections[0].get_offsets()
    )
    assert sorted(map(tuple, points.tolist())) == sorted(
        zip(truth.hmf2.values, abel.hmf2.values, strict=True)
    )

    heights = [200, 205, 210, 215]
    error = (abel.ne.interp(altitude=heights).values - truth.ne.sel(altitude=heights).values) / 1e11
    bias, _, rms, *_ = plot.errors(small_store, by="latitude:30", **options).axes
    for panel, expected in ((bias, error.mean()), (rms, np.sqrt(np.mean(error**2)))):
        x, y = line(panel, "abel").get_data()
        assert np.asarray(x)[np.asarray(y) == 210] == pytest.approx(expected, rel=1e-4)


def test_a_sample_of_pairs_is_bounded_and_the_same_for_every_product(monkeypatch):
    monkeypatch.setattr("ionodask.plots.scatter_figures._MOST_POINTS", 50)
    index = pd.MultiIndex.from_product([range(400), ["a", "b"]], names=["reference", "profiles"])
    pairs = index.to_frame(index=False).assign(value=0.0, quantity="fof2")
    pairs["id"], sample = pairs["reference"].astype(str), PairSample(quantity="fof2")
    for first in range(0, len(pairs), 100):
        sample(pairs[first : first + 100])
    a, b = (sorted(rows["reference"]) for _, rows in sample.pairs.groupby("profiles"))
    assert a == b and len(a) == 50 and 130 < np.mean(a) < 270


@pytest.mark.parametrize(
    ("arguments", "name", "start"),
    [
        (["geometry", "--maps", "simg"], "a.png", b"\x89PNG"),
        (["scatter", "--reference", "insitu", "--window", "30"], "b.PDF", b"%PDF"),
        (["errors", "--by", "local-time"], "new folder/é.svg", b"<?xml"),
    ],
)
def test_the_command_saves_each_format_and_leaves_no_state(
    cli, small_store, tmp_path, arguments, name, start
):
    before = dict(dict.items(mpl.rcParams)), _pylab_helpers.Gcf.get_num_fig_managers()
    outcome = cli("plot", arguments[0], small_store, *arguments[1:], "--out", tmp_path / name)
    assert outcome.code == 0, outcome.err
    assert (tmp_path / name).read_bytes().startswith(start)
    assert before == (dict(dict.items(mpl.rcParams)), _pylab_helpers.Gcf.get_num_fig_managers())


@pytest.mark.parametrize(
    ("figure", "options", "message"),
    [
        ("profiles", {"out": "x.docx"}, "must end in .png"),
        ("profiles", {"profiles": "abl"}, "did you mean 'abel'"),
        ("profiles", {"occultation": "C001"}, "an id looks like SIM"),
        ("vtec", {"time": "2020-01-01"}, "they run from 2014-03-21"),
        ("coverage", {"start": "2020"}, "between --start and --end"),
        ("coverage", {"cell": 0.03}, "raise --cell"),
        ("nmf2", {"hours": (3, 3)}, "two different local times"),
        ("scatter", {"window": 0.001}, "widen --window"),
        ("scatter", {"quantity": "fof"}, "did you mean 'fof2'"),
        ("errors", {"by": "season"}, "magnetic_latitude, latitude, .*local_time"),
    ],
)
def test_mistakes_are_explained(small_store, figure, options, message):
    with pytest.raises(IonodaskError, match=message):
        plot(figure, small_store, **options)


def test_an_assessment_is_drawn_from_its_file_as_a_spreadsheet_saves_it(small_store, tmp_path):
    table = ionodask.assess.grid(small_store)
    table.to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    drawn = plot.assessment(tmp_path / "a.csv").axes[0].get_lines()[0].get_xdata()
    np.testing.assert_allclose(
        drawn, table.query("neighbours == 'diagonal' and not weighted")["mae"]
    )
    (tmp_path / "b.csv").write_text("a,b\n1,2\n")
    with pytest.raises(IonodaskError, match=r"b\.csv is not a result"):
        plot.assessment(tmp_path / "b.csv")


def test_coastlines_enclose_the_land():
    def on_land(*place):
        return any(Path(coast).contains_point(place) for coast in coastlines())

    assert on_land(-47.9, -15.8) and on_land(133.9, -23.7)  # Brasília and Alice Springs
    assert not on_land(-30, 20) and not on_land(80, -20)
