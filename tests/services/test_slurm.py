import os
from pathlib import Path

import psutil
import pytest

import ionodask
from tests.campaign.archive import serving
from tests.services.campaigns import (
    CHECKOUT,
    assert_as_local,
    assert_no_credentials,
    steps,
    tarballs,
)
from tests.services.sandbox import call, sandboxed, wait_for
from tests.services.slurm import PROGRAMS, jobs, start_slurm, wait_until_idle

HOLD = CHECKOUT / "tests/services/hold.py"


def submit(*options):
    script = CHECKOUT / "deploy/slurm/campaign.sbatch"
    return int(call("sbatch", "--parsable", *options, script, "campaign.toml"))


def listening_addresses():
    sockets = [each for each in psutil.net_connections() if each.status == psutil.CONN_LISTEN]
    ours = [each for each in sockets if not psutil.Process(each.pid).name().startswith("slurm")]
    return {each.laddr.ip for each in ours}


@sandboxed(*PROGRAMS)
def test_a_campaign_outlives_its_workers_jobs():
    start_slurm()
    Path("holds").write_text("read_unit retrieve_block")
    Path("campaign.toml").write_text(f"""
        store = "slurm.zarr"
        [cluster]
        kind = "slurm"
        workers = 2
        logs = "my logs"
        prologue = ['''export DASK_DISTRIBUTED__WORKER__PRELOAD="['{HOLD}']" ''']
        {steps(*tarballs())}
    """)
    driver = submit()
    cancelled = []
    for held in map(Path, ("held-read_unit", "held-retrieve_block")):
        wait_for(lambda: held.is_symlink() or jobs()[driver][1] == "FAILED", held)  # noqa: B023
        assert listening_addresses() == {"127.0.0.1"}
        cancelled.append(int(os.readlink(held)))  # noqa: PTH115
        script = call("scontrol", "write", "batch_script", cancelled[-1], "-")
        call("scancel", cancelled[-1])
    wait_until_idle()
    states = jobs()
    assert states[driver] == ("ionodask", "COMPLETED")
    assert [states[number] for number in cancelled] == [("ionodask-worker", "CANCELLED")] * 2
    assert len(states) >= 4, "cancelled jobs are replaced"
    assert "tls://127.0.0.1" in script
    assert_as_local("slurm.zarr")
    logs = {path: path.read_bytes() for path in [*Path().glob("*.log"), *Path("my logs").iterdir()]}
    assert all(path.suffix == ".log" for path in logs), "the TLS keys are removed"
    assert_no_credentials(logs | {"script": script.encode()})


@sandboxed(*PROGRAMS)
def test_a_campaign_goes_on_after_the_time_limit():
    start_slurm()
    first, *others = tarballs()
    with serving() as archive:
        for day, tarball in enumerate(others, 2):
            path = f"gnss-ro/cosmic1/repro2021/level2/2015/00{day}/{tarball.name}"
            archive.files[path] = tarball.read_bytes()
        archive.faults[path] = ["stall"]
        Path("campaign.toml").write_text(f"""
            store = "slurm.zarr"
            {steps(first)}
            [[step]]
            command = "download"
            out = "archive"
            mission = "cosmic1"
            start = 2015-01-02
            end = 2015-01-03
            mirror = "{archive.url}"
            timeout = 600
            {steps("archive")}
        """)
        job = submit("--time=30", "--cpus-per-task=1")
        wait_for(lambda: not archive.faults[path] or jobs()[job][1] == "FAILED", "the download")
        # Slurm's own timer then finds the limit less than the script's two minutes away.
        minutes = int(call("squeue", "--noheader", "--format=%M", f"--job={job}").split(":")[0])
        call("scontrol", "update", f"JobId={job}", f"TimeLimit={minutes + 2}")
        wait_for(lambda: len(jobs()) > 1, "the resubmission")
        call("scontrol", "update", f"JobId={job + 1}", "TimeLimit=30")
        wait_until_idle()
    assert jobs() == {job: ("ionodask", "FAILED"), job + 1: ("ionodask", "COMPLETED")}
    assert "had finished 2 of 5 steps" in Path(f"ionodask-{job + 1}.log").read_text()
    assert [span for asked, span in archive.requests if asked == path][-1].startswith("bytes=")
    assert_as_local("slurm.zarr")


@sandboxed(*PROGRAMS)
def test_a_run_that_fails_or_is_cancelled_leaves_no_jobs():
    start_slurm()

    def run(**cluster):
        step = {"command": "ingest", "sources": [str(tarballs()[0])]}
        tables = {"cluster": {"kind": "slurm", "workers": 3, **cluster}, "step": [step]}
        ionodask.run({"store": "slurm.zarr", **tables})

    with pytest.raises(ionodask.IonodaskError, match=r"cannot submit .* invalid partition"):
        run(queue="nowhere")
    with pytest.raises(ionodask.IonodaskError, match="before it reached the scheduler"):
        run(prologue=["exit 1"])
    wait_until_idle()

    cluster = 'cluster = {kind = "slurm", workers = 2, directives = ["--hold"]}'
    Path("campaign.toml").write_text(f'store = "slurm.zarr"\n{cluster}\n{steps(*tarballs())}')
    driver = submit()
    wait_for(lambda: driver + 2 in jobs(), "the workers' jobs")
    call("scancel", driver)
    wait_until_idle()
    assert [state for number, (_, state) in jobs().items() if number >= driver] == ["CANCELLED"] * 3
