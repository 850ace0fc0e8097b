import codecs
import datetime as dt
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ionodask
from ionodask.campaign.description import load_description
from ionodask.core.command_functions import COMMANDS, CommandGroup

CHECKOUT = Path(__file__).parents[2]
CAMPAIGNS = [path for path in CHECKOUT.glob("configs/**/*.toml") if "[[step]]" in path.read_text()]
TEXT = """\
store = "s.zarr"
[cluster]
kind = "slurm"
workers = 4
[[step]]
command = "ingest"
sources = ["archive"]
date_order = "dmy"
[[step]]
command = "retrieve"
start = 2015-01-10
"""


def load(*steps, **tables):
    return load_description({"store": "s.zarr", "step": list(steps), **tables})


@pytest.mark.parametrize("path", sorted(CAMPAIGNS), ids=lambda path: path.stem)
def test_every_shipped_campaign_passes_its_checks(cli, monkeypatch, path):
    monkeypatch.chdir(CHECKOUT)
    outcome = cli("run", path, "--dry-run")
    assert outcome.code == 0, outcome.err
    assert f"{path.read_text().count('[[step]]'):3}. " in outcome.out


def test_every_command_can_be_a_step():
    for name in set(COMMANDS) - {"run"}:
        function, commands = getattr(ionodask, name), [name]
        if isinstance(function, CommandGroup):
            commands = [f"{name} {key}" for key in vars(type(function)) if key[0] != "_"]
        for command in commands:
            with pytest.raises(ionodask.IonodaskError, match="unknown key 'nonsense'"):
                load({"command": command, "nonsense": 1})


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + TEXT.replace("\n", "\r\n").encode(),
        TEXT.encode("utf-16"),
        ("# São Luís\n" + TEXT).encode("latin-1"),
        TEXT.replace("date_order", "Date-Order").replace("slurm", "SLURM").encode(),
        TEXT.replace("[[step]]", "[[Step]]").replace('"ingest"', '"Ingest"').encode(),
        TEXT.replace('["archive"]', '"archive"').encode(),
    ],
    ids=range(6),
)
def test_the_ways_people_save_it(tmp_path, saved):
    (tmp_path / "run.toml").write_bytes(saved)
    description = load_description(tmp_path / "run.toml")
    assert (description.cluster.kind, description.cluster.workers) == ("slurm", 4)
    assert [step.options for step in description.steps] == [
        {"store": "s.zarr", "sources": ["archive"], "date_order": "dmy"},
        {"store": "s.zarr", "start": dt.date(2015, 1, 10)},
    ]


def test_a_day_of_year_keeps_its_last_zero():
    (step,) = load({"command": "retrieve", "start": 2015.010, "end": 2016}).steps
    assert (step.options["start"], step.options["end"]) == ("2015.010", "2016")


def test_paths_are_expanded_as_in_a_shell(monkeypatch):
    monkeypatch.setenv("HOME", "/home/me")
    monkeypatch.setenv("SCRATCH", "/scratch/me")
    ingest = {"command": "ingest", "sources": ["~/a", "s3://bucket/b"]}
    (step,) = load(ingest, store="${SCRATCH}/s.zarr").steps
    assert step.options == {
        "store": "/scratch/me/s.zarr",
        "sources": ["/home/me/a", "s3://bucket/b"],
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("store =", "stor =", "did you mean 'store'"),
        ('store = "s.zarr"', "", "step 1: the key 'store' is missing"),
        ("s.zarr", "${NO_SUCH_NAME}/s", "'NO_SUCH_NAME' is not set"),
        ("workers = 4", "worker = 4", "did you mean 'workers'"),
        ("workers = 4", "workers = 0", "workers: Input should be greater than 0"),
        ("workers = 4", 'workers = 4\nmemory = "2"', "with its unit"),
        ("workers = 4", 'workers = 4\nwalltime = "4h"', "hours:minutes:seconds"),
        ("workers = 4", 'workers = 4\nimage = "x"', "'image' is for kind kubernetes"),
        ("slurm", "slrum", "did you mean 'slurm'"),
        ('"ingest"', '"injest"', "step 1: .*did you mean 'ingest'"),
        ('"ingest"', '"run"', "unknown command 'run'"),
        ('"ingest"', '"validate ionosonde"', "did you mean 'validate ionosondes'"),
        ('command = "ingest"', "", "step 1: it needs a command"),
        ("sources", "source", "did you mean 'sources'"),
        ('["archive"]', "[]", "'sources' is missing"),
        ('"dmy"', '"ymd"', "date_order: Input should be 'dmy' or 'mdy'"),
        ("start = 2015-01-10", 'start = "10/01/2015"', "step 2: cannot read the time"),
        ("start = 2015-01-10", 'method = ["abel", "able"]', "did you mean 'abel'"),
        ("start = 2015-01-10", 'method = "gim"', "needs the key 'maps'"),
        ("start = 2015-01-10", 'overwrite = "perhaps"', "overwrite: .*boolean"),
        ("start = 2015-01-10", "settings = {qualty = {}}", "did you mean 'quality'"),
        ("start = 2015-01-10", "workers = 2", r"whole run, in \[cluster\]"),
        ("[[step]]", "[step]", "not valid TOML"),
    ],
)
def test_a_mistake_is_found_before_anything_runs(tmp_path, monkeypatch, old, new, message):
    monkeypatch.chdir(tmp_path)
    Path("run.toml").write_text(TEXT.replace(old, new))
    with pytest.raises(ionodask.IonodaskError, match=f"^run.toml: .*{message}"):
        ionodask.run("run.toml")
    assert list(Path().iterdir()) == [Path("run.toml")]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("s.zarr", "s3://id:hunter2@bucket/s.zarr"),
        ("s.zarr", "s3://id:a/hunter2@bucket/s.zarr"),
        ("s.zarr", "${AWS_SECRET_ACCESS_KEY}"),
        ("s.zarr", "${PLACE}"),
        ('"archive"', '"https://127.0.0.1/a.tar.gz?X-Amz-Signature=hunter2"'),
        ("workers = 4", "workers = 4\nprologue = [\"export AWS_SECRET_ACCESS_KEY='hunter2'\"]"),
        ("workers = 4", 'workers = 4\ndirectives = ["--export=AWS_SESSION_TOKEN=hunter2"]'),
        ("workers = 4", 'workers = 4\naws_secret_access_key = "hunter2"'),
    ],
)
def test_a_credential_is_refused_and_not_repeated(cli, tmp_path, monkeypatch, old, new):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "hunter2")
    monkeypatch.setenv("PLACE", "s3://id:hunter2@bucket")
    (tmp_path / "run.toml").write_text(TEXT.replace(old, new))
    outcome = cli("run", tmp_path / "run.toml", "--dry-run")
    assert outcome.code == 1
    assert "hunter2" not in outcome.out + outcome.err


def test_a_job_may_read_its_credentials_from_a_file():
    prologue = ["export AWS_SECRET_ACCESS_KEY=$(cat ~/.key)", "export MY_TOKEN_FILE=/keys/me"]
    cluster = {"kind": "pbs", "workers": 1, "prologue": prologue}
    assert load({"command": "info"}, cluster=cluster).cluster.prologue == prologue


VALUES = st.recursive(
    st.one_of(st.text(max_size=5), st.integers(), st.floats(), st.booleans(), st.dates()),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=3,
)


@given(
    st.dictionaries(st.sampled_from(["method", "start", "end", "name", "mission"]), VALUES),
    st.dictionaries(st.sampled_from(["workers", "memory", "walltime", "prologue"]), VALUES),
)
def test_any_value_is_taken_or_refused_by_name(step, cluster):
    for steps, table in ((step, {}), ({}, {"kind": "slurm", **cluster})):
        try:
            description = load({"command": "retrieve", **steps}, cluster=table)
        except ionodask.IonodaskError as error:
            assert str(error).startswith("the run description: ")
        else:
            assert description.steps[0].options.keys() == {"store", *steps}
