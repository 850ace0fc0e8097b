"""A dask preload that freezes a worker in mid-step, so that a test can act at a known point.

For each line of the file `holds`, the first worker to finish a task whose name has that word in it
writes its job's number to `held-<word>`, and stops before it has told the scheduler.
"""

import os
import time
from contextlib import suppress
from pathlib import Path

from distributed import WorkerPlugin


class Hold(WorkerPlugin):
    def transition(self, key, start, finish, **_):
        for word in Path("holds").read_text().split():
            if start == "executing" and word in str(key):
                with suppress(FileExistsError):
                    Path(f"held-{word}").symlink_to(os.environ.get("SLURM_JOB_ID", "none"))
                    while Path(f"held-{word}").is_symlink():
                        time.sleep(0.1)


async def dask_setup(worker):
    await worker.plugin_add(Hold())
