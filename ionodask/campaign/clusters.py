"""The cluster that a run description names: starting it, and saying what would be started."""

from contextlib import AbstractContextManager

from ionodask.campaign import jobqueue, kubernetes
from ionodask.campaign.description import Cluster, Existing, JobQueue, Kubernetes
from ionodask.core import parallel


def start(cluster: Cluster, campaign: str) -> AbstractContextManager[None]:
    """A block whose tasks run on `cluster`. `campaign` is the same in each run of a campaign."""
    match cluster:
        case JobQueue():
            return jobqueue.start(cluster)
        case Kubernetes():
            return kubernetes.start(cluster, campaign)
        case Existing():
            return parallel.cluster(scheduler=cluster.address)
        case _:
            return parallel.cluster(workers=cluster.workers)


def describe(cluster: Cluster, campaign: str) -> str:
    """What `start` would do, with the job script or the manifest. It checks them as well."""
    match cluster:
        case JobQueue():
            return jobqueue.describe(cluster)
        case Kubernetes():
            return kubernetes.describe(cluster, campaign)
        case Existing():
            return f"the dask scheduler at {cluster.address}"
        case _:
            alone = "this process, or from the command line all cores if the work is long"
            return f"{cluster.workers} local workers" if cluster.workers else alone
