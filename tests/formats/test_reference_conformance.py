"""What every reader of ionosonde or in-situ data must do."""

import codecs
import importlib
import re

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import ionodask
from ionodask.core.errors import FormatError
from ionodask.formats.series import ReadOptions, find_format, series_formats
from tests.formats import reference_samples as made

every = pytest.mark.parametrize("sample", made.SAMPLES, ids=lambda sample: sample.name)
every_text = pytest.mark.parametrize(
    "sample", [s for s in made.SAMPLES if isinstance(s.content, str)], ids=lambda s: s.name
)


def check(dataset, sample, rows=slice(None)):
    np.testing.assert_array_equal(dataset.time, np.array(made.TIMES, "M8[ns]")[rows])
    if sample.group == made.STATION:
        assert (dataset.latitude.item(), dataset.longitude.item()) == (-2.6, -44.2)
        scores = made.SCORES if sample.scored else [-1] * 5
        heights = made.HMF2 if sample.heights else [np.nan] * 5
        expected = {"fof2": made.FOF2, "hmf2": heights, "confidence": scores}
    else:
        expected = {"latitude": made.LATITUDES, "longitude": made.LONGITUDES}
        expected |= {"altitude": made.ALTITUDES, "ne": np.multiply(made.PER_CM3, 1e6)}
    for name, values in expected.items():
        np.testing.assert_allclose(dataset[name], np.array(values)[rows], rtol=1e-12, err_msg=name)


def attempt(sample, data):
    """The series, or None for a rejection. Any other exception fails the test."""
    try:
        known = find_format(data)
        return known and known.read(data, sample.name, ReadOptions(**sample.options))
    except FormatError as error:
        assert len(str(error)) > 10
        return None


def test_every_format_has_a_sample():
    def is_reference(each):
        names = vars(importlib.import_module(each.read.__module__))
        return {"sounding_series", "density_series", "read_orbit_text"} & set(names)

    formats = {each.name for each in series_formats() if is_reference(each)}
    assert formats == {sample.format for sample in made.SAMPLES}


@every
def test_is_recognised_by_its_own_format_alone(sample):
    claims = [f.name for f in series_formats() if not f.last_resort and f.recognises(sample.data)]
    assert claims == [sample.format] * (sample.format != "CSV")
    assert find_format(sample.data).name == sample.format


@every
def test_reads_its_values_without_a_notice(sample):
    (series,) = made.read(sample.data, sample.name, **sample.options)
    assert (series.group, series.notices, series.fault) == (sample.group, (), None)
    check(series.dataset, sample)


@every
def test_is_ingested_once_and_opens_with_plain_xarray(sample, tmp_path):
    (tmp_path / sample.name).write_bytes(sample.data)
    for _ in range(2):
        ionodask.ingest(tmp_path / "s.zarr", tmp_path / sample.name, **sample.options)
    check(xr.open_zarr(tmp_path / "s.zarr", group=sample.group), sample)


@every_text
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.rstrip("\n").encode(),
        lambda text: (text + "\n\n").encode(),
        lambda text: text.replace("\n", "  \n").encode(),
    ],
)
def test_any_editor_may_have_saved_it(sample, save):
    (series,) = made.read(save(sample.content), sample.name, **sample.options)
    assert (series.notices, series.fault) == ((), None)
    check(series.dataset, sample)


@every_text
def test_two_files_joined_give_both(sample):
    found = made.read(sample.content * 2, sample.name, **sample.options)
    check(xr.concat([series.dataset for series in found], "time"), sample, [*range(5)] * 2)


@pytest.mark.parametrize(
    "sample", [s for s in made.SAMPLES if s.format != "CSV"], ids=lambda s: s.name
)
@given(share=st.floats(0, 1))
def test_a_cut_file_never_gives_a_wrong_value(sample, share):
    cut = sample.data[: int(share * len(sample.data))]
    for series in attempt(sample, cut) or ():
        rows = series.dataset.sizes["time"]
        # One row alone has no other to show how long it should be.
        if rows > 1 or sample.format not in ("CHAMP PLP", "GRACE text", "SAO Explorer text"):
            check(series.dataset, sample, slice(rows))


@every_text
@given(data=st.data())
def test_a_damaged_file_is_read_or_rejected_but_never_crashes(sample, data):
    damaged = bytearray(sample.data)
    pieces = st.sampled_from(
        [*(bytes([c]) for c in b'09-.,;:"#<e \t\n\0\xff'), b"", b"inf", b"9" * 30]
    )
    for at, piece in data.draw(
        st.lists(st.tuples(st.integers(0, len(damaged)), pieces), max_size=6)
    ):
        damaged[at : at + 1] = piece
    for series in attempt(sample, bytes(damaged)) or ():
        assert not series.dataset.time.isnull().any()
        assert (abs(series.dataset.latitude) <= 90).all()
        assert (abs(series.dataset.longitude) <= 180).all()


@every_text
def test_a_damaged_row_is_reported_and_the_others_kept(sample):
    first = "7.0" if sample.group == made.STATION else "6800.0"
    damaged = re.sub(rf"(?<![\d.]){first}", first.replace(".", "x"), sample.content, count=1)
    (series,) = made.read(damaged, sample.name, **sample.options)
    check(series.dataset, sample, [0, 1, 3, 4])
    assert re.search(r"left out 1 of .*line \d+", series.fault)


def test_a_cut_file_is_stored_in_part_and_listed_until_it_is_mended(tmp_path):
    store, path = tmp_path / "s.zarr", tmp_path / "giro.txt"
    path.write_text(made.giro()[:-7])
    ionodask.ingest(store, path)
    listed = ionodask.info(store)
    assert listed["ionosondes"] == {"SAA0K": 4} and "line 10" in listed["rejected"][0]["reason"]
    path.write_text(made.giro())
    ionodask.ingest(store, path)
    listed = ionodask.info(store)
    assert listed["ionosondes"] == {"SAA0K": 5} and listed["rejected"] == []
