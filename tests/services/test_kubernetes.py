from pathlib import Path

import pandas as pd
import yaml

from tests.services.campaigns import CHECKOUT, assert_as_local, steps, tarballs
from tests.services.kubernetes import PROGRAMS, Node, get, kubectl, start_kubernetes
from tests.services.sandbox import launch, sandboxed, wait_for

MANIFESTS = CHECKOUT / "deploy" / "kubernetes"


def run_job(node, name):
    def status():
        node.step()
        found = kubectl("get", "daskjob", name, "--output=jsonpath={.status.jobStatus}")
        return found if found in ("Successful", "Failed") else None

    assert wait_for(status, name, pause=1) == "Successful"
    wait_for_no_cluster(node)


def wait_for_no_cluster(node):
    wait_for(lambda: node.step() or all("runner" in pod for pod in node.processes), "the clean-up")
    assert not get("daskclusters")


def roles(node):
    return {pod["metadata"]["labels"]["dask.org/component"] for pod in node.pods.values()}


def check_pod(pod, policy):
    """The namespace enforces the `restricted` standard, so a Pod that exists is not root."""
    (container,) = pod["spec"]["containers"]
    assert pod["spec"]["securityContext"]["runAsUser"] == 1000
    assert container["resources"]["requests"].keys() == {"cpu", "memory"}
    assert pod["metadata"]["labels"].items() >= policy["podSelector"]["matchLabels"].items()
    claims = [v["persistentVolumeClaim"] for v in pod["spec"]["volumes"] if v["name"] == "data"]
    assert claims == [{"claimName": "ionodask-data"}] or container["name"] == "scheduler"


@sandboxed(*PROGRAMS)
def test_the_manifests_complete_a_campaign():
    start_kubernetes()
    node = Node(Path("node"))
    volume = node.volume("ionodask-data")
    (volume / "archive").mkdir()
    for tarball in tarballs():
        (volume / "archive" / tarball.name).symlink_to(tarball)
    kubectl("apply", "--dry-run=server", "--validate=strict", "-f", MANIFESTS)
    kubectl("apply", "-f", MANIFESTS / "storage.yaml", "-f", MANIFESTS / "network-policy.yaml")

    # A DaskJob.
    Path("campaign.toml").write_text(f'store = "job.zarr"\n{steps("archive")}')
    kubectl("create", "configmap", "ionodask-campaign", "--from-file=campaign.toml")
    job, autoscaler = yaml.safe_load_all((MANIFESTS / "job.yaml").read_text())
    autoscaler["spec"]["maximum"] = 2
    kubectl("apply", "-f", "-", input=yaml.safe_dump_all([job, autoscaler]))
    wait_for(lambda: get("services"), "the scheduler's service")
    assert [service["spec"]["type"] for service in get("services")] == ["ClusterIP"]
    run_job(node, "ionodask-campaign")
    assert roles(node) == {"job-runner", "scheduler", "worker"}
    assert_as_local(volume / "job.zarr")

    # The scaling job, made small.
    job = yaml.safe_load((MANIFESTS / "scaling-job.yaml").read_text())
    job["spec"]["cluster"]["spec"]["worker"]["replicas"] = 2
    small = ["--counts", "1,2", "--days", "1", "--occultations", "10"]
    job["spec"]["job"]["spec"]["containers"][0]["args"] += small
    kubectl("apply", "-f", "-", input=yaml.safe_dump(job))
    run_job(node, "ionodask-scaling")
    assert list(pd.read_csv(volume / "scaling" / "scaling.csv").workers) == [1, 2, 1, 2]

    # A run that creates its own DaskCluster.
    Path("own.toml").write_text(f"""
        store = "own.zarr"
        [cluster]
        kind = "kubernetes"
        manifest = "{MANIFESTS}/cluster.yaml"
        workers = 1
        image = "ionodask:tested"
        {steps("archive")}
    """)
    known = set(node.pods)
    run = launch("run", "ionodask", "run", Path("own.toml").resolve(), cwd=volume)
    wait_for(lambda: node.step() or run.poll() is not None, "the run", pause=1)
    assert run.returncode == 0
    wait_for_no_cluster(node)
    created = [pod["spec"]["containers"][0] for name, pod in node.pods.items() if name not in known]
    assert sorted((each["name"], each["image"]) for each in created) == [
        ("scheduler", "ionodask:tested"),
        ("worker", "ionodask:tested"),
    ]
    assert_as_local(volume / "own.zarr")

    (policy,) = get("networkpolicies")
    for pod in node.pods.values():
        check_pod(pod, policy["spec"])
