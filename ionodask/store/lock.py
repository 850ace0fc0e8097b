"""One writer at a time, on any storage: a lease that its holder keeps renewing.

A claimant writes its own lock object and then looks for others. Of two that start together each
sees the other, so both step back and try again.
"""

import contextlib
import os
import random
import socket
import threading
import time
import uuid
from pathlib import Path
from typing import Any

import psutil

from ionodask.core.errors import IonodaskError
from ionodask.core.progress import log
from ionodask.store.objects import PRIVATE, DamageError, Objects

LOCKS = f"{PRIVATE}/locks"
LEASE_SECONDS = 60.0
_RENEWALS_PER_LEASE = 12

_held_here: set[str] = set()


def _process_table() -> str:
    """Names the set of processes that this one can see: a container has its own."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return socket.gethostname()


def _start_time(pid: int) -> float | None:
    """Seconds from boot to the start of a live process, which tell a reused id apart."""
    try:
        process = psutil.Process(pid)
        dead = process.status() == psutil.STATUS_ZOMBIE
        return None if dead else process.create_time() - psutil.boot_time()
    except psutil.NoSuchProcess:
        return None


def check_held(objects: Objects, token: str) -> None:
    """Stop a task or a writer whose lease has passed to another."""
    if objects.get(f"{LOCKS}/{token}", 0, 1) is None:
        raise IonodaskError(f"{objects.url}: another writer has taken over the store")


class Lock:
    """Held from `acquire` to `release`, by a thread that renews it."""

    def __init__(self, objects: Objects) -> None:
        self.objects = objects
        self.token = uuid.uuid4().hex
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._keep_renewing, daemon=True)
        self._owner = {
            "host": socket.gethostname(),
            "processes": _process_table(),
            "pid": os.getpid(),
            "started": _start_time(os.getpid()),
        }

    def acquire(self) -> None:
        """Take the lock, replacing a dead writer; refuse if there is a live one."""
        for attempts_left in range(4, -1, -1):
            for token in self.objects.names(LOCKS):
                self._remove_if_dead(token, refuse=not attempts_left)
            _held_here.add(self.token)
            self._renew()
            if self.objects.names(LOCKS) == [self.token]:
                self._thread.start()
                return
            self.release()
            time.sleep(random.uniform(0.02, 0.2))
        raise IonodaskError(f"{self.objects.url} has another writer: a store has one at a time")

    def release(self) -> None:
        """Give the lock up."""
        if self._thread.is_alive():
            self._stop.set()
            self._thread.join()
        _held_here.discard(self.token)
        with contextlib.suppress(OSError, IonodaskError):
            self.objects.delete_object(f"{LOCKS}/{self.token}")

    def _renew(self) -> None:
        self.objects.put_json(f"{LOCKS}/{self.token}", self._owner | {"renewed": time.time()})

    def _keep_renewing(self) -> None:
        while not self._stop.wait(LEASE_SECONDS / _RENEWALS_PER_LEASE):
            with contextlib.suppress(OSError, IonodaskError):  # A full disk or a passing outage.
                check_held(self.objects, self.token)
                self._renew()

    def _read(self, token: str) -> dict[str, Any] | None:
        with contextlib.suppress(DamageError):
            return self.objects.get_json(f"{LOCKS}/{token}")  # type: ignore[no-any-return]
        return None

    def _remove_if_dead(self, token: str, refuse: bool) -> None:
        owner = self._read(token)
        if owner is None or not self._is_alive(token, owner):
            self.objects.delete(f"{LOCKS}/{token}")
        elif refuse or owner["processes"] != self._owner["processes"]:
            raise IonodaskError(
                f"{self.objects.url} is being written by process {owner['pid']} on "
                f"{owner['host']}: a store has one writer at a time, so wait for it to end"
            )

    def _is_alive(self, token: str, owner: dict[str, Any]) -> bool:
        if owner["processes"] == self._owner["processes"]:
            if owner["pid"] == os.getpid():
                return token in _held_here
            started = _start_time(owner["pid"])
            return started is not None and abs(started - owner["started"]) < 2
        left = min(owner["renewed"] + LEASE_SECONDS - time.time(), LEASE_SECONDS)
        if left > 0:
            log.info("waiting up to %.0f s to see if the writer on %s lives", left, owner["host"])
        deadline = time.monotonic() + left
        while time.monotonic() < deadline:
            time.sleep(LEASE_SECONDS / 120)
            if (latest := self._read(token)) != owner:
                return latest is not None
        return False
