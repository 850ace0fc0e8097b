import os
import subprocess
from pathlib import Path

import ionodask
from ionodask.store.write_session import writing
from tests.services.campaigns import assert_as_local, assert_no_credentials, steps, tarballs
from tests.services.s3 import PROGRAMS, start_s3
from tests.services.sandbox import sandboxed

STORE = "s3://bucket/stores/cosmic.zarr"


def command(*arguments, **variables):
    done = subprocess.run(
        ["ionodask", *arguments],
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert "Traceback" not in done.stdout
    assert_no_credentials({"output": done.stdout.encode()})
    return done.returncode, done.stdout


@sandboxed(*PROGRAMS)
def test_a_campaign_with_its_sources_and_store_on_s3():
    files = start_s3("bucket")
    for tarball in tarballs():
        files.put_file(str(tarball), f"bucket/archive/2015/{tarball.name}")
    Path("campaign.toml").write_text(f"""
        store = "{STORE}"
        {steps("s3://bucket/archive")}
        [[step]]
        command = "verify"
        [[step]]
        command = "report"
        out = "report.html"
    """)
    code, output = command("run", "campaign.toml", "--workers", "2")
    assert code == 0, output
    assert_as_local(STORE)
    stored = files.cat(files.find("bucket/stores"))
    assert all(key.startswith("bucket/stores/cosmic.zarr/") for key in stored)
    assert_no_credentials(stored | {"report": Path("report.html").read_bytes()})

    with writing(STORE):
        code, output = command("retrieve", STORE, "--name", "second", "--workers", "1")
    assert code == 1
    assert "one writer at a time" in output

    code, output = command("info", STORE, AWS_SECRET_ACCESS_KEY="dummy-secret-key-mistyped")
    assert code == 1
    assert len(output.splitlines()) <= 2

    ionodask.ingest("glob.zarr", "s3://bucket/archive/*/*_00[12].tar.gz")
    ionodask.ingest("glob.zarr", f"s3://bucket/archive/2015/{tarballs()[2].name}")
    assert ionodask.info("glob.zarr")["occultations"] == ionodask.info(STORE)["occultations"]
