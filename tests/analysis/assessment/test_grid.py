import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ionodask
from ionodask.analysis.assessment import grid_assessment as module
from ionodask.analysis.assessment.leave_one_out import NEIGHBOURS, leave_one_out
from tests.analysis.assessment.stores import LATITUDES, LONGITUDES, maps, store_of

KEYS = ["maps", "neighbours", "weighted", "region"]
TIMES = np.arange("2015-01-30", "2015-02-03", 4, "datetime64[h]")


def node_error(vtec, rms, row, column, neighbours, weighted, offset):
    def pair(at):
        spread = rms[at, [column - 1, column + 1]]
        use = weighted and np.isfinite(spread).all()
        weights = 1 / np.maximum(spread - offset, 0.05) ** 2 if use else None
        return [np.average(vtec[at, [column - 1, column + 1]], weights=weights)] * 2

    diagonal = pair(row - 1) + pair(row + 1)
    nearest = [*pair(row), vtec[row - 1, column], vtec[row + 1, column]]
    sets = {"diagonal": diagonal, "nearest": nearest, "all": diagonal + nearest}
    return np.mean(sets[neighbours]) - vtec[row, column]


@given(st.integers(0, 2**32), st.integers(3, 6), st.integers(3, 12), st.sampled_from([0.0, 1.5]))
def test_kernel_equals_a_plain_loop(seed, height, width, offset):
    random = np.random.default_rng(seed)
    vtec, rms = (
        random.uniform(-2, 50, (height, width)),
        random.integers(0, 40, (height, width)) / 10,
    )
    vtec[random.random(vtec.shape) < 0.05] = rms[random.random(rms.shape) < 0.1] = np.nan
    sums = np.zeros((2, 3, 3, vtec.size), np.float32)
    leave_one_out(*(each.astype("f4").reshape(1, -1) for each in (vtec, rms)), width, offset, sums)
    inner = itertools.product(range(1, height - 1), range(1, width - 1), (0, 1), range(3))
    for row, column, weighted, kind in inner:
        error = node_error(vtec, rms, row, column, NEIGHBOURS[kind], weighted, offset)
        expected = [0, 0, 0] if np.isnan(error) else [1, abs(error), error**2]
        found = sums[weighted, kind, :, row * width + column]
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-3)


def test_real_day_has_the_known_errors(data, tmp_path, cli):
    store, out = tmp_path / "s.zarr", tmp_path / "grid.csv"
    ionodask.ingest(store, data / "ionex/CODG2580.11I", data / "ionex/CKMG0080.09I.gz")
    run = cli("assess", "grid", store, "--maps", "CODG", "--maps", "ckmg", "--out", out)
    table = pd.read_csv(out).set_index(KEYS).sort_index()
    assert run.code == 0
    assert table.loc[("codg", "diagonal", False, "global"), "mae"] == pytest.approx(0.3667, 1e-3)
    assert table.loc[("codg", "diagonal", True, "global"), "mae"] == pytest.approx(0.3985, 1e-3)
    assert len(table.loc["codg"]) == 3 * 2 * 11
    counts = table.loc[("codg", "all", True), "count"]
    assert counts["global"] == counts[list(module.BANDS)].sum() == 13 * 69 * 71
    assert counts["brazil"] == 13 * 9 * 6

    assert not table.loc["ckmg"].index.get_level_values("weighted").any()
    assert set(table.loc["ckmg", "note"]) == {"no RMS: assessed unweighted"}
    assert "ckmg: no RMS" in run.err
    assert "different days" in run.err


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    random = np.random.default_rng(0)
    shape = len(TIMES), len(LATITUDES), len(LONGITUDES)
    noise, rms = random.uniform(5, 30, shape), random.uniform(0.5, 3, shape)
    partly = np.where(np.arange(len(TIMES))[:, None, None] < 6, np.nan, rms)
    groups = {
        "maps/rough": maps(TIMES, noise, rms),
        "maps/padded": maps(TIMES, noise, rms + 6),
        "maps/partly": maps(TIMES, noise, partly),
        "maps/bowl": maps(TIMES, LATITUDES[:, None] ** 2 / 100, 1.0),
    }
    return store_of(tmp_path_factory.mktemp("grid") / "s.zarr", groups)


def test_a_parabola_gives_its_curvature_and_ranks_first(store):
    table = ionodask.assess("grid", store, maps=["rough", "bowl"])
    assert list(table["maps"]) == ["bowl", "rough"] * (len(table) // 2)
    assert list(table["rank"]) == [1, 2] * (len(table) // 2)
    bowl = table[table["maps"] == "bowl"]
    expected = bowl["neighbours"].map({"diagonal": 1, "nearest": 0.5, "all": 0.75})
    np.testing.assert_allclose(bowl[["mae", "rms"]].T, [expected] * 2, rtol=1e-4)


def test_an_offset_undoes_the_padding_of_one_product(store, cli, tmp_path):
    out = tmp_path / "grid.csv"
    cli("assess", "grid", store, "--rms-offset", "padded=6", "--out", out)
    table = pd.read_csv(out).set_index(KEYS).sort_index()
    np.testing.assert_allclose(table.loc["padded", "mae"], table.loc["rough", "mae"], rtol=1e-4)
    assert set(table.loc["partly", "note"]) == {"no RMS in 6 of 24 maps: those are unweighted"}


def test_periods_and_tasks_add_up_to_the_whole(store, monkeypatch):
    whole = ionodask.assess.grid(store, maps="rough")
    february = ionodask.assess.grid(store, maps="rough", start="2015-02-01")
    monkeypatch.setattr(module, "_MAPS_A_SUM", 5)
    monkeypatch.setattr(
        module, "_plan", lambda _, name, *__: [(name, slice(at, at + 7)) for at in range(0, 24, 7)]
    )
    pd.testing.assert_frame_equal(ionodask.assess.grid(store, maps="rough"), whole, rtol=1e-5)
    months = ionodask.assess.grid(store, maps="rough", by="month")
    assert list(months["period"].unique()) == ["2015-01", "2015-02"]
    np.testing.assert_allclose(months[months["period"] == "2015-02"]["rms"], february["rms"], 1e-5)


def test_a_box_may_cross_the_date_line(store):
    table = ionodask.assess.grid(store, maps="rough", region="pacific=-10,10,150,-150")
    assert set(table[table["region"] == "pacific"]["count"]) == {len(TIMES) * 2 * 2}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--maps", "rugh"], "did you mean 'rough'"),
        (["--start", "2016-01-01"], "they run from 2015-01-30T00:00 to 2015-02-02T20:00"),
        (["--rms-offset", "six"], "PRODUCT=TECU"),
        (["--rms-offset", "nan"], "must be a number"),
        (["--maps", "bowl", "--rms-offset", "rough=6"], "for --rms-offset 'rough'"),
        (["--out", "."], "cannot be written there"),
        (["--by", "week"], "unknown period"),
        (["--region", "brazil"], "that name already"),
    ],
)
def test_mistakes(store, cli, options, message):
    run = cli("assess", "grid", store, *options)
    assert run.code == 1
    assert message in run.err
