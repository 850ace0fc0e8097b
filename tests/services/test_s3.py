import errno
import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path
from unittest import mock

import ionodask
from ionodask.store.objects import Objects
from ionodask.store.quick_transfers import QuickTransfers, UnservedError
from ionodask.store.remote_objects import filesystem
from ionodask.store.write_session import writing
from tests.samples import day_of_files, ionex, put, tarball
from tests.services.campaigns import assert_as_local, assert_no_credentials, steps, tarballs
from tests.services.s3 import PROGRAMS, start_s3
from tests.services.sandbox import sandboxed

STORE = "s3://bucket/stores/cosmic.zarr"
TRANSFERS = {"get_object", "put_object"}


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
    for path in tarballs():
        files.put_file(str(path), f"bucket/archive/2015/{path.name}")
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


@sandboxed(*PROGRAMS)
def test_editing_on_a_server_that_refuses_the_bulk_delete():
    files, part = start_s3("bucket"), "s3://bucket/part.zarr"
    call, through_s3fs = type(files)._call_s3, []

    async def like_an_old_minio(self, method, *arguments, **options):
        through_s3fs.append(method)
        if method == "delete_objects":
            raise OSError(errno.EINVAL, "Missing required header for this request: Content-Md5.")
        return await call(self, method, *arguments, **options)

    type(files)._call_s3 = like_an_old_minio
    days = [(f"{day}.tgz", tarball(day_of_files(f"2015-01-0{day}", 3)[1:])) for day in (1, 2)]
    folder = put(Path("in"), *days, ionex("codg0020.15i", [24, 30], 10))
    ionodask.ingest(STORE, folder)
    ionodask.ingest(STORE, put(Path("earlier"), ionex("codg0010.15i", [0, 6], 20)))
    ionodask.retrieve(STORE)
    expected = ionodask.open_profiles(STORE)["nmf2"].load()
    ionodask.subset(STORE, part, end="2015-01-01")
    ionodask.remove(STORE, "maps/codg", file=folder / "1.tgz")
    assert ionodask.info(STORE)["profiles"] == {"abel": 2, "cdaac": 2}
    assert ionodask.ingest(STORE, part)[["new", "maps"]].tolist() == [2, 4]
    ionodask.rename(STORE, "abel", "classic")
    assert ionodask.open_profiles(STORE, "classic")["nmf2"].load().equals(expected)
    assert ionodask.verify(STORE).empty
    assert not [key for key in files.find(STORE) if "/abel/" in key]
    assert [each for each in through_s3fs if each in TRANSFERS] == ["put_object", "get_object"]

    async def in_short_pages(self, method, *arguments, **options):
        short = {"MaxKeys": 2} if method == "list_objects_v2" else {}
        return await like_an_old_minio(self, method, *arguments, **options | short)

    type(files)._call_s3 = in_short_pages
    objects, keys = Objects.at("s3://bucket/few"), ["1", "2/a", "2/b", "3", "4"]
    files.pipe({f"bucket/few/{key}": b"x" for key in ["top2", *(f"top/{key}" for key in keys)]})
    assert (objects.names("top"), objects.walk("top")) == (["1", "2", "3", "4"], keys)
    objects.delete("top")
    assert files.find("bucket/few") == ["bucket/few/top2"]

    through_s3fs.clear()
    if not (child := os.fork()):
        signal.alarm(60)
        os._exit(int(objects.get("top2") != b"x"))
    assert os.waitpid(child, 0)[1] == 0
    objects.put("a\ttab", b"refused by obstore")
    assert objects.get("a\ttab", 11, 3) == b"obs"
    assert set(through_s3fs) == TRANSFERS

    def served(**variables):
        remote = filesystem(STORE)
        with mock.patch.dict(os.environ, variables), suppress(UnservedError):
            quick = QuickTransfers(remote, "bucket")
            remote.cat_file("bucket/few/top2")
            return quick.get("few/top2", 0, None) == b"x"
        return False

    # What is set after s3fs has connected is not what it uses.
    elsewhere = f"{os.environ['AWS_ENDPOINT_URL']}/elsewhere"
    assert served(AWS_ENDPOINT_URL_S3=elsewhere, AWS_ACCESS_KEY_ID="dummy-other")
    assert not served(AWS_SESSION_TOKEN="dummy-token")
    assert not served(AWS_UNSIGNED_PAYLOAD="true")
