"""A real S3 server, SeaweedFS. Start it only in a sandbox."""

import json
import socket
from pathlib import Path

from tests.services.sandbox import ENVIRONMENT, launch, wait_for

PROGRAMS = ("weed",)


def start_s3(bucket):
    """The file system, with an empty `bucket` on it."""
    import s3fs

    Path("s3").mkdir()
    keys = {
        "accessKey": ENVIRONMENT["AWS_ACCESS_KEY_ID"],
        "secretKey": ENVIRONMENT["AWS_SECRET_ACCESS_KEY"],
    }
    user = {"name": "test", "credentials": [keys], "actions": ["Admin"]}
    Path("s3/users.json").write_text(json.dumps({"identities": [user]}))
    options = {
        "dir": Path("s3").resolve(),
        "ip": "127.0.0.1",
        "ip.bind": "127.0.0.1",
        "master.peers": "none",
        "master.telemetry": "false",
        "master.volumeSizeLimitMB": 128,
        "volume.max": 32,
        "s3": "true",
        "s3.config": "s3/users.json",
    }
    launch("s3/weed", "weed", "server", *(f"-{key}={value}" for key, value in options.items()))
    wait_for(_listens, "the S3 server")
    files = s3fs.S3FileSystem(use_listings_cache=False)
    files.mkdir(bucket)
    return files


def _listens():
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", 8333)) == 0
