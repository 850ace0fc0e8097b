"""How much of this machine a job may use."""

import os

from dask.system import CPU_COUNT


def available_cores() -> int:
    """The cores that this job may use, by its affinity, its cgroup and what Slurm gave it."""
    given = os.environ.get("SLURM_CPUS_PER_TASK", "").strip()
    return min(CPU_COUNT, int(given)) if given.isdecimal() and int(given) else CPU_COUNT
