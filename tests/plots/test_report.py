"""The report, parsed as HTML and opened in a browser."""

import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ionodask
from ionodask.core.progress import log
from ionodask.plots.report_page import Section, render
from ionodask.plots.report_sections import holdings_section as holdings
from ionodask.plots.report_sections import validation_sections as validation
from ionodask.store.reader import Store

ODD_NAME = "<b onclick=\"x\">é & '{{ 7 * 7 }}'.txt"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    def has(self, words):
        return any(words in text for text in self.texts)


@pytest.fixture(scope="module")
def written(small_store, truth_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    store = shutil.copytree(small_store, folder / "store.zarr")
    (folder / ODD_NAME).write_text("<html>404</html>")
    ionodask.ingest(store, folder / ODD_NAME, truth_file.with_name("simg0800.14i"))
    rows = {"station": "'=A1 <i>$x^$", "correction": ["klobuchar", "simg"], "rms_3d": [1.66, 0.93]}
    pd.DataFrame(rows).to_csv(folder / "ppp.csv", index=False)
    out = folder / "report.html"
    tables = ionodask.report(
        store,
        out,
        reference=truth_file,
        window=30,
        region="north=0,90,-180,180",
        assessment=folder / "ppp.csv",
    )
    return out, tables


def test_the_page_is_whole_self_contained_and_keeps_names_as_text(written):
    page = Page(written[0].read_text("utf-8"))
    assert all(address.startswith(("#", "data:")) for address in page.addresses)
    assert not {"script", "b", "i"} & set(page.tags)
    assert page.has(ODD_NAME) and "=A1 <i>$x^$" in page.texts
    assert page.tags.count("h2") == 7 and page.tags.count("img") == 12
    assert not page.has("Not shown")


def test_its_figures_are_the_store_s(written, small_store, truth_file):
    tables, gim = written[1], xr.open_zarr(small_store, group="profiles/gim").load()
    row = tables["Products"].set_index("product").loc["gim"]
    assert (row["retrieved"], row["failed"], row["maps"]) == (120, 0, "simg")
    assert row["pass every check (%)"] == pytest.approx(100 * np.mean(gim.quality.values == 0))
    truth = xr.load_dataset(truth_file).swap_dims(occultation="id").sel(id=list(gim["id"].values))
    scores = tables["Differences from truth.nc"].set_index(["quantity", "product"])
    expected = np.sqrt(np.mean((gim.hmf2.values - truth.hmf2.values) ** 2))
    assert scores.loc[("hmF2 (km)", "gim"), "RMS"] == pytest.approx(expected, rel=1e-5)


def test_a_region_is_counted_and_validated_apart(written, small_store):
    north = int((xr.open_zarr(small_store, group="profiles/abel").peak_latitude >= 0).sum())
    assert written[1]["Regions"].set_index("region").loc["north", "profiles"] == north
    table = written[1]["Differences from truth.nc, by region"]
    assert set(table["region"]) == {"north"} and abs(table["pairs"].min() - north) <= 1
    assert set(written[1]["Stations, by region"]["region"]) == {"north"}


def test_a_product_has_one_colour_throughout(small_store, tmp_path, monkeypatch):
    colours = {}

    def keep(self, figure, caption):
        for line in (line for axes in figure.axes for line in axes.get_lines()):
            colours.setdefault(line.get_label(), []).append(line.get_color())

    monkeypatch.setattr(Section, "figure", keep)
    ionodask.report(small_store, tmp_path / "r.html", profiles=["abel", "gim"])
    assert len(colours["gim"]) > 4 and len(set(colours["gim"])) == 1
    assert set(colours["gim"]).isdisjoint(colours["abel"])


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_a_browser_shows_every_image_and_nothing_overflows_a_phone(written, tmp_path):
    shutil.copy(written[0], tmp_path / "report.html")
    (tmp_path / "probe.html").write_text(
        """<iframe src="report.html" width="400" onload="const d = this.contentDocument;
        document.title = [[...d.images].filter(i => i.naturalWidth > 500).length,
        d.documentElement.scrollWidth <= d.documentElement.clientWidth]"></iframe>"""
    )
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom"
    command = ["chromium", *flags.split(), "--allow-file-access-from-files"]
    command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "probe.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    assert re.findall("<title>(.*)</title>", shown) == ["12,true"]


def test_a_store_of_maps_alone(cli, small_day, tmp_path):
    ionodask.ingest(tmp_path / "s", small_day / "simulated" / "simg0800.14i")
    assert cli("report", tmp_path / "s", tmp_path / "r.html").code == 0
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert page.has("holds no occultations") and page.has("On their own grid")
    assert not page.has("Validation")


def test_a_store_that_has_not_been_retrieved(tmp_path):
    options = {"ionosphere": "analytic", "occultations": 2, "kinds": "ionPhs"}
    ionodask.simulate(tmp_path / "a", **options)
    ionodask.ingest(tmp_path / "s", tmp_path / "a")
    ionodask.report(tmp_path / "s", tmp_path / "r.html")
    assert Page((tmp_path / "r.html").read_text("utf-8")).has("ionodask retrieve")

    ionodask.retrieve(tmp_path / "s", settings={"gmrion": {"botlim": 50}})
    ionodask.simulate(tmp_path / "b", start="2014-03-22", **options)
    ionodask.ingest(tmp_path / "s", tmp_path / "b")
    tables = ionodask.report(tmp_path / "s", tmp_path / "r.html")
    row = tables["Products"].set_index("product").loc["abel"]
    assert (row["retrieved"], row["failed"], row["pending"]) == (0, 2, 2)
    assert Page((tmp_path / "r.html").read_text("utf-8")).has("Not shown")
    assert tables["Why occultations failed"]["cause of failure"].tolist() == ["bottom too high"]


def test_a_warning_is_kept_beside_its_result():
    section = Section("Maps")
    with section.explaining():
        log.warning("the products cover %s days", "different")
        log.info("progress")
    log.warning("later")
    assert [block["text"] for block in section.blocks] == [
        "Note: the products cover different days."
    ]


def test_thousands_of_rejections_are_counted_and_the_rare_one_is_shown():
    rejected = [{"file": f"f{n}", "reason": f"cut off after {n} bytes"} for n in range(5000)]
    section = holdings.rejections([*rejected, {"file": "rare", "reason": "empty"}])
    page = Page(render("s", {}, [section]))
    assert section.tables["Causes"]["files"].tolist() == [5000, 1]
    assert "rare" in page.texts and page.has("first 2,000 rows") and page.tags.count("tr") < 2010


def test_a_large_store_is_compared_on_its_middle_days(tmp_path, monkeypatch):
    monkeypatch.setattr(validation, "MOST_PROFILES", 4)
    ionodask.simulate(
        tmp_path / "in", ionosphere="analytic", days=3, occultations=6, kinds="ionPrf"
    )
    ionodask.ingest(tmp_path / "s", tmp_path / "in")
    ionodask.retrieve(tmp_path / "s")
    section = validation.validation(Store.open(tmp_path / "s"), None, None, 10)
    assert Page(render("s", {}, [section])).has("only 2014-03-22 to 2014-03-22")
    assert section.tables["Differences from cdaac"]["pairs"].min() == 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["r.pdf"], "must end in .html"),
        (["r.html", "--profiles", "jim"], "did you mean 'gim'"),
        (["r.html", "--reference", "nowhere.nc"], "no such file"),
        (["r.html", "--assessment", "nowhere.csv"], "nowhere.csv"),
        (["r.html", "--region", "brasil"], "did you mean 'brazil'"),
        (["r.html", "--gnss", "nowhere"], "nowhere"),
    ],
)
def test_mistakes_stop_it_before_a_page_is_written(
    cli, small_store, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    outcome = cli("report", small_store, *arguments)
    assert outcome.code == 1 and message in outcome.err
    assert not list(tmp_path.iterdir())
