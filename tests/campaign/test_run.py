import re
import shlex
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xarray as xr
import yaml

import ionodask
from ionodask.core.errors import ClusterError

MANIFEST = Path(__file__).parents[2] / "deploy/kubernetes/cluster.yaml"
MAP = "CODE/2020/CODG0080.20I.Z"
SIMULATE = {
    "command": "simulate",
    "out": "simulated",
    "ionosphere": "analytic",
    "occultations": 12,
    "kinds": "ionPrf",
}
CHAIN = [SIMULATE, {"command": "ingest", "sources": "simulated"}, {"command": "retrieve"}]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def campaign(*steps, **tables):
    return {"store": "s.zarr", "step": list(steps), **tables}


def plan(capsys, *steps, **cluster):
    table = ionodask.run(campaign(*steps or CHAIN, cluster=cluster), dry_run=True)
    assert set(table.status) == {"planned"}
    return capsys.readouterr().out


def test_steps_give_what_the_functions_give():
    again = {"command": "retrieve", "name": "again", "settings": {"altitude": {"step": 10}}}
    table = ionodask.run(campaign(*CHAIN, again, {"command": "info"}))
    assert table.result[5]["profiles"] == {"abel": 12, "again": 12, "cdaac": 12}
    ionodask.ingest("direct.zarr", "simulated")
    ionodask.retrieve("direct.zarr")
    ours, direct = (xr.open_zarr(s, group="profiles/abel") for s in ("s.zarr", "direct.zarr"))
    xr.testing.assert_equal(ours, direct)
    assert sorted(map(str, Path().iterdir())) == ["direct.zarr", "s.zarr", "simulated"]


def test_on_a_scheduler_that_is_running(client):
    table = {"kind": "scheduler", "address": client.cluster.scheduler_address}
    ionodask.run(campaign(*CHAIN, cluster=table))
    assert {"read_unit", "retrieve_block"} <= set(client.cluster.scheduler.task_prefixes)
    assert ionodask.info("s.zarr")["profiles"]["abel"] == 12


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=lambda how: how.name)
def test_a_killed_campaign_repeats_no_finished_step(archive, cli, data, how):
    archive.files[MAP] = (data / "ionex/codg0080.20i.Z").read_bytes()
    archive.faults[MAP] = ["silence"]
    Path("run.toml").write_text(f"""
        store = "s.zarr"
        step = [
            {{command = "simulate", out = "sim", ionosphere = "analytic", kinds = "ionPrf", occultations = 5}},
            {{command = "ingest", sources = "sim"}},
            {{command = "download", out = "maps", maps = "codg", start = 2020.008, end = 2020.008, mirror = "{archive.url}", timeout = 600}},
            {{command = "ingest", sources = "maps"}},
        ]
    """)  # noqa: E501
    command = [sys.executable, "-c", _WITHOUT_WORKERS, "run", "run.toml"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as first:
        while not archive.requests and first.poll() is None:
            time.sleep(0.05)
        first.send_signal(how)
        assert "Traceback" not in first.communicate(timeout=60)[1]
    assert first.returncode == {signal.SIGKILL: -9, signal.SIGTERM: 143}[how]
    written = Path("sim/truth.nc").stat().st_mtime_ns
    second = cli("run", "run.toml")
    assert re.findall(r"skipped|done", second.out) == ["skipped"] * 2 + ["done"] * 2
    assert Path("sim/truth.nc").stat().st_mtime_ns == written
    assert ionodask.info("s.zarr")["maps"] == {"codg": 25}


_WITHOUT_WORKERS = """
import ionodask.cli, ionodask.core.standby
ionodask.core.standby.START_SECONDS = float("inf")
ionodask.cli.main()
"""


@pytest.fixture
def interrupted(monkeypatch, request):
    """`CHAIN`, stopped as its retrieval starts."""
    cause = getattr(request, "param", KeyboardInterrupt)

    def interrupt(*_):
        raise cause

    with monkeypatch.context() as patch, pytest.raises(cause):
        patch.setattr("ionodask.pipeline.retrieval.retrieve.run_methods", interrupt)
        ionodask.run(campaign(*CHAIN))


def skipped(*steps, **options):
    return sum(ionodask.run(campaign(*steps), **options).status == "skipped")


@pytest.mark.parametrize("interrupted", [KeyboardInterrupt, ClusterError, OSError], indirect=True)
def test_an_edited_later_step_keeps_the_earlier_ones(interrupted):
    assert skipped(*CHAIN[:2], {"command": "retrieve", "name": "other"}) == 2
    assert skipped(*CHAIN) == 0, "a campaign that ended starts anew, to take in new files"


def test_an_edited_step_runs_again_with_all_that_follow(interrupted):
    assert skipped(SIMULATE | {"seed": 1}, *CHAIN[1:]) == 0


def test_a_store_that_was_removed_is_made_again(interrupted):
    Path("s.zarr").rename("elsewhere")
    assert skipped(*CHAIN) == 1


def test_restart(interrupted):
    assert skipped(*CHAIN, restart=True) == 0


def test_an_error_names_its_step_and_the_next_run_starts_anew():
    with pytest.raises(ionodask.IonodaskError, match=r"step 3 of 3 \(retrieve\): .*codg"):
        ionodask.run(campaign(*CHAIN[:2], {"command": "retrieve", "method": "gim", "maps": "codg"}))
    assert skipped(*CHAIN) == 0


def test_damage_that_verify_finds_stops_the_campaign():
    ionodask.run(campaign(*CHAIN, {"command": "verify"}))
    Path("s.zarr/profiles/abel/ne").rename("elsewhere")
    with pytest.raises(ionodask.IonodaskError, match="missing or damaged"):
        ionodask.run(campaign({"command": "verify"}, {"command": "coverage", "out": "a/b.nc"}))
    assert not Path("a").exists()


def test_subcommands_and_results_in_new_folders():
    export = {"command": "export", "group": "profiles/abel", "out": "tables/peaks.csv"}
    plot = {"command": "plot counts", "profiles": "abel", "out": "figures/counts.png"}
    ionodask.run(campaign(*CHAIN, export, plot))
    assert len(Path("tables/peaks.csv").read_text().splitlines()) == 1 + 12
    assert Path("figures/counts.png").read_bytes().startswith(b"\x89PNG")


def test_a_missing_source_is_found_before_the_first_step(capsys):
    steps = [*CHAIN, {"command": "ingest", "sources": ["simulated/*.gz", "ionosondes"]}]
    with pytest.raises(ionodask.IonodaskError, match=r"^ionosondes: no such file"):
        ionodask.run(campaign(*steps))
    assert re.findall("not counted: (.*)", plan(capsys, *steps)) == ["ionosondes"]
    assert not list(Path().iterdir())


def test_the_estimate_is_near_the_real_size(capsys, data, real_store):
    text = plan(capsys, {"command": "ingest", "sources": str(data / "cdaac")}, CHAIN[2])
    size = sum(path.stat().st_size for path in real_store.rglob("*") if path.is_file())
    assert float(re.search(r"about (\d+) MB", text)[1]) == pytest.approx(size / 1e6, rel=0.25)
    assert "1,900 occultations in 2 products" in text
    assert "core-hours (0.42 s" in text  # 0.22 ms each, as in the benchmark of a million.


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH --cpus-per-task=4", "#SBATCH --mem=8G", "#SBATCH -p long"]),
        ("pbs", ["#PBS -l select=1:ncpus=4:mem=8192MB", "#PBS -q long", "#PBS -V"]),
    ],
)
def test_dry_run_prints_the_job_script_and_no_credentials(capsys, monkeypatch, kind, lines):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "hunter2")
    options = {"cores": 4, "memory": "2GiB", "queue": "long", "prologue": ["module load x"]}
    text = plan(capsys, kind=kind, workers=10, **options)
    assert f"3 {kind} jobs of 4 workers" in text
    assert {*lines, "module load x"} <= set(text.splitlines())
    assert "hunter2" not in text
    assert not list(Path().iterdir())


@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_values_stay_values_in_the_job_script(capsys, kind):
    values = {"account": "my project", "queue": "a#b", "interface": "ib0; x", "logs": "my $logs"}
    lines = plan(capsys, kind=kind, workers=1, **values).splitlines()
    directives = [shlex.split(line)[1:] for line in lines if line.startswith(("#SBATCH", "#PBS"))]
    assert ["-A", "my project"] in directives
    assert ["-p" if kind == "slurm" else "-q", "a#b"] in directives
    assert ["--output=my $logs/worker-%j.log"] in directives or ["-o", "my $logs/"] in directives
    (worker,) = [shlex.split(line) for line in lines if "dask_worker" in line]
    assert worker[worker.index("--interface") + 1] == "ib0; x"
    assert [word for word in worker if word.startswith("--memory-limit")] == ["--memory-limit"]
    assert worker[worker.index("--memory-limit") + 1] == "0"


@pytest.mark.parametrize("key", ["queue", "account", "interface", "logs", "directives"])
@pytest.mark.parametrize("value", ["long\necho", "long\recho", "${TWO_LINES}", "long\n"])
def test_a_value_of_several_lines_is_refused(capsys, monkeypatch, key, value):
    monkeypatch.setenv("TWO_LINES", "long\necho")
    with pytest.raises(ionodask.IonodaskError, match=f"{key}.*one line"):
        plan(capsys, kind="slurm", workers=1, **{key: [value] if key == "directives" else value})


def test_the_scheduler_takes_no_public_address_unasked(monkeypatch):
    monkeypatch.setattr(socket, "gethostbyname", lambda _: "128.117.0.1")
    monkeypatch.setattr("dask_jobqueue.SLURMCluster.__init__", pytest.fail)
    with pytest.raises(ionodask.IonodaskError, match="is a public one: set `interface`"):
        ionodask.run(campaign(*CHAIN, cluster={"kind": "slurm", "workers": 1}))


def test_dry_run_prints_the_manifest(capsys):
    text = plan(capsys, kind="kubernetes", manifest=str(MANIFEST), workers=7, namespace="mine")
    manifest = yaml.safe_load(text.partition("DaskCluster:")[2])
    selector = manifest["spec"]["scheduler"]["service"]["selector"]
    assert selector["dask.org/cluster-name"] == manifest["metadata"]["name"]
    assert (manifest["spec"]["worker"]["replicas"], manifest["metadata"]["namespace"]) == (
        7,
        "mine",
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "AWS_SECRET_ACCESS_KEY", "from a Secret"),
        ("kind: DaskCluster", "kind: DaskJob", "one DaskCluster"),
        ("  service:", "  other:", "incomplete"),
        ("[dask, worker]", "[dask, worker", "not valid YAML at line"),
    ],
)
def test_a_bad_manifest(capsys, old, new, message):
    Path("cluster.yaml").write_text(MANIFEST.read_text().replace(old, new))
    with pytest.raises(ionodask.IonodaskError, match=f"^cluster.yaml: .*{message}"):
        plan(capsys, kind="kubernetes", manifest="cluster.yaml")
