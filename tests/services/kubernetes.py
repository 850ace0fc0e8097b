"""Kubernetes' real control plane and the dask operator. Start them only in a sandbox.

There is no kubelet. `Node` stands in for one: it runs each Pod's command as a local process.
"""

import base64
import json
import os
import re
import signal
from importlib.util import find_spec
from pathlib import Path

from tests.services.sandbox import call, launch, succeeds, wait_for

PROGRAMS = ("etcd", "kube-apiserver", "kube-controller-manager", "kubectl", "openssl")
NAMESPACE = "ionosphere"
_SERVER = "https://127.0.0.1:6443"


def start_kubernetes():
    home = Path("kubernetes").resolve()
    home.mkdir()
    _start_api_server(home)
    package = Path(find_spec("dask_kubernetes").origin).parent
    kubectl("create", "-f", next(package.glob("operator/deployment/helm/*/crds")))
    kubectl("create", "namespace", NAMESPACE)
    kubectl("label", "namespace", NAMESPACE, "pod-security.kubernetes.io/enforce=restricted")
    kubectl("create", "serviceaccount", "default")
    kubectl("wait", "--for=condition=established", "crd", "--all", "--timeout=5m")
    manager = {
        "kubeconfig": os.environ["KUBECONFIG"],
        "controllers": "deployment,replicaset,garbagecollector",
        "leader-elect": "false",
        "secure-port": 0,
    }
    launch("kubernetes/manager", "kube-controller-manager", *_flags(manager))
    operator = ["-m", "dask_kubernetes.operator.controller", "--standalone", "-n", NAMESPACE]
    launch("kubernetes/operator", "kopf", "run", *operator)


def _start_api_server(home):
    call("openssl", "genrsa", "-out", home / "accounts.key")
    (home / "tokens").write_text("dummy-token,tester,tester,system:masters\n")
    launch("kubernetes/etcd", "etcd", f"--data-dir={home}/etcd", "--unsafe-no-fsync")
    server = {
        "etcd-servers": "http://127.0.0.1:2379",
        "bind-address": "127.0.0.1",
        "advertise-address": "127.0.0.1",
        "endpoint-reconciler-type": "none",
        "service-cluster-ip-range": "127.1.0.0/24",
        "cert-dir": home,
        "token-auth-file": home / "tokens",
        "service-account-issuer": _SERVER,
        "service-account-key-file": home / "accounts.key",
        "service-account-signing-key-file": home / "accounts.key",
    }
    launch("kubernetes/apiserver", "kube-apiserver", *_flags(server))
    os.environ.update(KUBECONFIG=str(home / "config"), KUBECACHEDIR=str(home / "cache"))
    wait_for((home / "apiserver.key").exists, "the API server's certificate")
    authority = f"--certificate-authority={home}/apiserver.crt"
    kubectl("config", "set-cluster", "test", f"--server={_SERVER}", authority, "--embed-certs")
    kubectl("config", "set-credentials", "test", "--token=dummy-token")
    kubectl(
        "config", "set-context", "test", "--cluster=test", "--user=test", f"--namespace={NAMESPACE}"
    )
    kubectl("config", "use-context", "test")
    wait_for(lambda: succeeds("kubectl", "get", "--raw=/readyz"), "the API server", pause=1)


def _flags(options):
    return [f"--{name}={value}" for name, value in options.items()]


def kubectl(*arguments, **options):
    return call("kubectl", *arguments, **options)


def get(kind):
    return json.loads(kubectl("get", kind, "--output=json"))["items"]


class Node:
    """Runs the Pods that exist whenever `step` is called, and reports their phase.

    A volume is a folder under `folder`, which takes the place of its mount path in the command.
    Services' names resolve to loopback, in the sandbox's own /etc/hosts.
    """

    def __init__(self, folder):
        self.folder = folder.resolve()
        self.folder.mkdir()
        self.pods, self.processes, self.phases = {}, {}, {}
        self.hosts = self.folder / "hosts"
        self.hosts.write_text("127.0.0.1 localhost\n")
        call("mount", "--no-mtab", "--bind", self.hosts, "/etc/hosts")

    def step(self):
        pods = {pod["metadata"]["name"]: pod for pod in get("pods")}
        for name in self.processes.keys() - pods.keys():
            if (process := self.processes.pop(name)).poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
        for name, pod in pods.items():
            if name not in self.pods:
                self.pods[name], self.processes[name] = pod, self._start(name, pod)
            code = self.processes[name].poll()
            self._report(name, {None: "Running", 0: "Succeeded"}.get(code, "Failed"))

    def volume(self, name):
        (self.folder / name).mkdir(exist_ok=True)
        return self.folder / name

    def _start(self, name, pod):
        service = f"{pod['metadata']['labels']['dask.org/cluster-name']}-scheduler.{NAMESPACE}"
        with self.hosts.open("a") as hosts:
            hosts.write(f"127.0.0.1 {service} {service}.svc.cluster.local\n")
        (container,) = pod["spec"]["containers"]
        volumes = {volume["name"]: self._fill(name, volume) for volume in pod["spec"]["volumes"]}
        mounts = {mount["mountPath"]: volumes[mount["name"]] for mount in container["volumeMounts"]}
        variables = self._variables(container)

        def local(text):
            text = re.sub(r"\$\((\w+)\)", lambda match: variables[match[1]], text)
            return re.sub(r"^/\w+", lambda match: str(mounts[match[0]]), text)

        inherited = {k: v for k, v in os.environ.items() if not k.startswith("KUBE")}
        return launch(
            self.folder / name,
            *map(local, container["command"] + container.get("args", [])),
            cwd=local(container.get("workingDir", "/tmp")),
            env=inherited | variables | {"TMPDIR": local("/tmp")},
            start_new_session=True,
        )

    def _variables(self, container):
        variables = {}
        secrets = {secret["metadata"]["name"]: secret["data"] for secret in get("secrets")}
        for source in container.get("envFrom", []):
            for key, value in secrets.get(source["secretRef"]["name"], {}).items():
                variables[key] = base64.b64decode(value).decode()
        return variables | {entry["name"]: entry["value"] for entry in container.get("env", [])}

    def _fill(self, pod, volume):
        if claim := volume.get("persistentVolumeClaim"):
            kubectl("get", "persistentvolumeclaim", claim["claimName"])
            return self.volume(claim["claimName"])
        folder = self.volume(f"{pod}-{volume['name']}")
        if source := volume.get("configMap"):
            files = kubectl("get", "configmap", source["name"], "--output=jsonpath={.data}")
            for name, text in json.loads(files).items():
                (folder / name).write_text(text)
        return folder

    def _report(self, name, phase):
        if self.phases.get(name) == phase:
            return
        self.phases[name] = phase
        ready = [
            {"type": kind, "status": str(phase == "Running")}
            for kind in ("Ready", "ContainersReady")
        ]
        patch = json.dumps({"status": {"phase": phase, "conditions": ready}})
        # The Pod may have been deleted since it was listed.
        succeeds(
            "kubectl", "patch", "pod", name, "--subresource=status", "--type=merge", "-p", patch
        )
