import json
import subprocess
import sys
import threading
import time

import pytest

from ionodask import IonodaskError
from ionodask.store import lock
from ionodask.store.write_session import writing

HOLDER = """
import sys
from ionodask.store.write_session import writing
with writing(sys.argv[1], create=True):
    print(flush=True)
    sys.stdin.read()
"""


def test_a_live_writer_is_respected_and_a_killed_one_replaced(store):
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", HOLDER, store], stdin=pipe, stdout=pipe) as holder:
        holder.stdout.readline()
        with pytest.raises(IonodaskError, match=f"by process {holder.pid} on"), writing(store):
            pass
        holder.kill()
    with writing(store) as writer:
        assert [path.name for path in (store / lock.LOCKS).iterdir()] == [writer.token]
    assert not list((store / lock.LOCKS).iterdir())


@pytest.fixture
def renew_elsewhere(store, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 2.0)
    with writing(store, create=True) as writer:
        owner = {"host": "node7", "processes": "another", "pid": 1, "started": 0}
    key = f"{lock.LOCKS}/theirs"
    return lambda: writer.objects.put(key, json.dumps(owner | {"renewed": time.time()}).encode())


def test_a_writer_on_another_host_is_replaced_when_its_lease_runs_out(store, renew_elsewhere):
    renewed = time.time()
    renew_elsewhere()
    with writing(store):
        assert time.time() - renewed >= 2.0


def test_a_writer_on_another_host_that_renews_is_respected(store, renew_elsewhere):
    stop = threading.Event()

    def keep_renewing():
        while not stop.wait(0.05):
            renew_elsewhere()

    renew_elsewhere()
    thread = threading.Thread(target=keep_renewing)
    thread.start()
    try:
        with pytest.raises(IonodaskError, match="on node7"), writing(store):
            pass
    finally:
        stop.set()
        thread.join()


def test_a_writer_that_lost_its_lease_cannot_commit(store):
    with writing(store, create=True) as writer:
        (store / lock.LOCKS / writer.token).unlink()
        with pytest.raises(IonodaskError, match="taken over"):
            writer.commit()
