"""The script of a batch job of workers, in which a run description's values stay values."""

import shlex
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from dask.utils import parse_bytes

from ionodask.campaign.description import JobQueue
from ionodask.core.errors import import_extra
from ionodask.core.local_cluster import WORKER_ENVIRONMENT

JOB_NAME = "ionodask-worker"
_CLUSTERS = {"slurm": "SLURMCluster", "pbs": "PBSCluster"}


def cluster_class(queue: JobQueue) -> Any:
    """dask-jobqueue's cluster for this kind of queue."""
    return getattr(import_extra("dask_jobqueue", "jobqueue"), _CLUSTERS[queue.kind])


def job_class(queue: JobQueue) -> Any:
    """dask-jobqueue's job for this kind of queue, with its values quoted."""
    return type("Job", (_Quoting, cluster_class(queue).job_cls), {})


class _Quoting:
    """dask-jobqueue pastes its arguments into the script as they are."""

    # Tasks leave nothing that dask could spill, so at its limit a worker would only pause.
    worker_process_memory = "0"

    def __init__(self, *arguments: Any, security: Any = None, **options: Any) -> None:
        for name in ("queue", "account", "interface"):
            options[name] = shlex.quote(options[name]) if options.get(name) else None
        if security is not None:
            paths = security.get_tls_config_for_role("worker")
            quoted = {key: path and shlex.quote(path) for key, path in paths.items()}
            options["security"] = SimpleNamespace(get_tls_config_for_role=lambda _: quoted)
        super().__init__(*arguments, **options)


def job_options(queue: JobQueue) -> dict[str, Any]:
    """The arguments of `job_class`."""
    # Jobs inherit the environment, so credentials are never written into a script.
    directives = {
        "slurm": [f"--output={shlex.quote(queue.logs.replace('%', '%%'))}/worker-%j.log"],
        "pbs": ["-V", "-j oe", f"-o {shlex.quote(queue.logs)}/"],
    }
    variables = " ".join(f"{name}={value}" for name, value in WORKER_ENVIRONMENT.items())
    return {
        "job_name": JOB_NAME,
        "cores": queue.cores,
        "processes": queue.cores,
        "memory": parse_bytes(queue.memory) * queue.cores,
        "walltime": queue.walltime,
        "queue": queue.queue,
        "account": queue.account,
        "interface": queue.interface,
        "python": queue.python or shlex.quote(sys.executable),
        "job_extra_directives": directives[queue.kind] + queue.directives,
        "job_script_prologue": [
            f"cd {shlex.quote(str(Path.cwd()))}",
            f"export {variables}",
            *queue.prologue,
        ],
        "worker_extra_args": [
            "--no-dashboard",
            "--dashboard-address=127.0.0.1:0",
            # Without a host or an interface, a worker's supervisor listens on every network.
            *([] if queue.interface else ['--host="$(hostname)"']),
        ],
    }
