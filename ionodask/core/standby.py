"""A local cluster that is started, in the background, only when the work ahead would repay it."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from contextvars import Context
from typing import TYPE_CHECKING, Any, TypeVar

from ionodask.core.main_script import not_run_again

if TYPE_CHECKING:
    from distributed import Client, LocalCluster

R = TypeVar("R")

#: About what it costs to start and stop workers, with their imports and kernels.
START_SECONDS = 4.0
#: Tasks shorter than this go on in this process while the workers start.
_BRIEF_SECONDS = 0.5


class Standby:
    """Only the thread that made it may use it."""

    def __init__(self) -> None:
        self._stack = ExitStack()
        self._starting: Future[LocalCluster] | None = None
        self._client: Client | None = None

    def expect(self, seconds: float, tasks: int | None = None) -> None:
        """Start a worker for each core, if they would save more of `seconds` than they cost."""
        if self._starting or seconds <= START_SECONDS:
            return
        from ionodask.core import local_cluster
        from ionodask.core.cores import available_cores

        cores = available_cores()
        if seconds - seconds / min(cores, tasks or cores) > START_SECONDS:
            self._stack.enter_context(not_run_again())
            thread = self._stack.enter_context(ThreadPoolExecutor(1))
            self._starting = thread.submit(local_cluster.local_cluster, cores)
            self._stack.callback(self._stop)

    def takes_over(self, tasks: int, each: float | None) -> "Client | None":
        """The client, if it should run the `tasks` that are left, of about `each` seconds."""
        if each is not None:
            self.expect(tasks * each, tasks)
        brief = tasks == 1 or (each is not None and each < _BRIEF_SECONDS)
        if self._starting and (self._starting.done() or not brief):
            self.join()
        return self._client

    def join(self) -> None:
        """Wait for the workers, if any are starting, and make theirs the current client."""
        if self._starting and not self._client:
            from distributed import Client

            self._client = self._stack.enter_context(Client(self._starting.result()))

    @staticmethod
    def timed(function: Callable[..., R], *arguments: Any) -> tuple[R, float]:
        """A task's result and seconds, less those of compiling or loading kernels."""
        from numba.core.event import install_timer

        once: list[float] = []
        began = time.perf_counter()
        with install_timer("numba:compiler_lock", once.append):
            # In a context of its own, as on a worker: tasks within it start no cluster.
            result = Context().run(function, *arguments)
        return result, time.perf_counter() - began - sum(once)

    def _stop(self) -> None:
        assert self._starting is not None
        with suppress(Exception):  # If they never started, `join` said why or none was needed.
            self._starting.result().close()

    def close(self) -> None:
        """End the workers."""
        self._stack.close()
