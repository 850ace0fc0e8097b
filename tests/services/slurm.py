"""A real Slurm of one node. Start it only in a sandbox."""

import os
from pathlib import Path

from tests.services.sandbox import call, launch, wait_for

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged")


def start_slurm():
    home = Path("slurm").resolve()
    home.mkdir(mode=0o700)
    # A socket's path is limited to about 100 characters. The sandbox has its own /dev/shm.
    key, socket, spool = home / "key", Path("/dev/shm/munge"), Path("/dev/shm/spool")
    key.write_bytes(os.urandom(128))
    key.chmod(0o600)
    files = {
        "key-file": key,
        "socket": socket,
        "pid-file": home / "pid",
        "seed-file": home / "seed",
    }
    launch("slurm/munged", "munged", "-F", "-f", *(f"--{k}={v}" for k, v in files.items()))
    settings = {
        "ClusterName": "sandbox",
        "SlurmctldHost": "localhost",
        "AuthInfo": f"socket={socket}",
        "StateSaveLocation": home,
        "SlurmdSpoolDir": spool,
        "SlurmctldPidFile": home / "slurmctld.pid",
        "SlurmdPidFile": home / "slurmd.pid",
        "MailProg": "/bin/true",
        "ProctrackType": "proctrack/linuxproc",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
        # The node claims more than the machine has, so that all of a test's jobs run at once.
        "SlurmdParameters": "config_overrides",
        "NodeName": "localhost CPUs=16 RealMemory=64000",
        "PartitionName": "main Nodes=localhost Default=YES",
    }
    (home / "slurm.conf").write_text("".join(f"{k}={v}\n" for k, v in settings.items()))
    os.environ["SLURM_CONF"] = str(home / "slurm.conf")
    wait_for(socket.exists, "munge")
    launch("slurm/slurmctld", "slurmctld", "-D")
    launch("slurm/slurmd", "slurmd", "-D")
    wait_for(lambda: call("sinfo", "--noheader", "--format=%T") == "idle", "the node")


def jobs():
    """Each job's name and state, by its number, for ended jobs too."""
    lines = call("squeue", "--noheader", "--states=all", "--format=%i %j %T").splitlines()
    return {int(number): (name, state) for number, name, state in sorted(map(str.split, lines))}


def wait_until_idle():
    wait_for(lambda: not call("squeue", "--noheader"), "the queue to empty")
