"""Workers in Pods: a DaskCluster manifest, handed to the dask operator for the length of a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from distributed import Client

from ionodask.campaign.description import Kubernetes
from ionodask.campaign.secrets import is_secret_name
from ionodask.core.config import decode_text
from ionodask.core.errors import IonodaskError, import_extra
from ionodask.core.progress import log


def describe(cluster: Kubernetes, campaign: str) -> str:
    """The DaskCluster that would be created."""
    import_extra("dask_kubernetes", "kubernetes")
    manifest = yaml.safe_dump(_manifest(cluster, campaign), sort_keys=False)
    return f"this DaskCluster:\n\n{manifest}"


@contextmanager
def start(cluster: Kubernetes, campaign: str) -> Iterator[None]:
    """Create the cluster, or take over the one that a killed run of this campaign left."""
    operator = import_extra("dask_kubernetes.operator", "kubernetes")
    manifest = _manifest(cluster, campaign)
    name, namespace = manifest["metadata"]["name"], manifest["metadata"].get("namespace")
    log.info("waiting for the Pods of the DaskCluster %s", name)
    try:
        pods = operator.KubeCluster(custom_cluster_spec=manifest, namespace=namespace, quiet=True)
    except Exception as error:  # The client's errors have no base class of their own.
        raise IonodaskError(f"cannot start the DaskCluster {name}: {error}") from None
    with pods, Client(pods):
        yield
        # One that was taken over is left standing after an error: its own run may still be alive.
        pods.shutdown_on_close = True


def _manifest(cluster: Kubernetes, campaign: str) -> dict[str, Any]:
    path = cluster.manifest
    try:
        documents = list(yaml.safe_load_all(decode_text(Path(path).read_bytes())))
    except OSError as error:
        raise IonodaskError(f"{path}: {error.strerror}") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise IonodaskError(
            f"{path}: not valid YAML" + (f" at line {mark.line + 1}" if mark else "")
        ) from None
    found = [d for d in documents if isinstance(d, dict) and d.get("kind") == "DaskCluster"]
    if len(found) != 1:
        raise IonodaskError(f"{path}: it must hold one DaskCluster, and has {len(found)}")
    try:
        _adapt(found[0], cluster, campaign)
    except (KeyError, TypeError) as error:
        raise IonodaskError(f"{path}: the DaskCluster is incomplete ({error})") from None
    return found[0]


def _adapt(manifest: dict[str, Any], cluster: Kubernetes, campaign: str) -> None:
    metadata, spec = manifest["metadata"], manifest["spec"]
    metadata["name"] = f"{metadata['name']}-{campaign[:8]}"
    spec["scheduler"]["service"]["selector"]["dask.org/cluster-name"] = metadata["name"]
    if cluster.namespace:
        metadata["namespace"] = cluster.namespace
    if cluster.workers:
        spec["worker"]["replicas"] = cluster.workers
    for role in ("scheduler", "worker"):
        containers = spec[role]["spec"]["containers"]
        if cluster.image:
            containers[0]["image"] = cluster.image
        for variable in (entry for container in containers for entry in container.get("env", [])):
            if is_secret_name(variable["name"]) and "value" in variable:
                raise IonodaskError(
                    f"{cluster.manifest}: {variable['name']} is written out: take it from a Secret"
                )
