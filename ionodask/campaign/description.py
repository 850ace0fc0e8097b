"""A run description: the TOML file that names a store, a cluster and the steps to run."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal

from dask.utils import parse_bytes
from pydantic import Field, PositiveInt, field_validator

from ionodask.campaign.preflight import check_values
from ionodask.campaign.secrets import refuse_secrets
from ionodask.campaign.steps import Step, expand, make_step
from ionodask.core.config import Config, check, read_toml
from ionodask.core.errors import IonodaskError, unknown


class Local(Config):
    """Processes on this machine: by default, one for each core that the job may use."""

    kind: Literal["local"] = "local"
    workers: PositiveInt | None = None


class Existing(Config):
    """A dask scheduler that is running already."""

    kind: Literal["scheduler"] = "scheduler"
    address: str


class JobQueue(Config):
    """Workers in batch jobs, `cores` to a job; `memory` is for each worker."""

    kind: Literal["slurm", "pbs"]
    workers: PositiveInt
    cores: PositiveInt = 1
    memory: str = "2GB"
    walltime: str = "04:00:00"
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    directives: list[str] = Field(default_factory=list)
    prologue: list[str] = Field(default_factory=list)
    python: str | None = None
    logs: str = Field("logs", min_length=1)

    @field_validator("queue", "account", "interface", "logs")
    @classmethod
    def _is_one_value(cls, value: str | None) -> str | None:
        # Slurm, PBS and the shell each read these characters in their own way, even within quotes.
        if value and (not value.isprintable() or set(value) & set("\\'\"")):
            raise ValueError("it must be one line, without quotes or backslashes")
        return value or None

    @field_validator("directives")
    @classmethod
    def _are_lines(cls, directives: list[str]) -> list[str]:
        if not all(each.replace("\t", " ").isprintable() for each in directives):
            raise ValueError("each must be one line; commands go in `prologue`")
        return directives

    @field_validator("memory")
    @classmethod
    def _has_unit(cls, memory: str) -> str:
        if not re.fullmatch(r"\d+(\.\d+)? ?[MGT]i?B?", memory, re.I) or not parse_bytes(memory):
            raise ValueError('write it with its unit, as "2GB"')
        return memory

    @field_validator("walltime", mode="before")
    @classmethod
    def _is_duration(cls, walltime: object) -> str:
        if not re.fullmatch(r"(\d+-)?\d+:\d\d:\d\d", str(walltime)):
            raise ValueError('write it as "hours:minutes:seconds"')
        return str(walltime)


class Kubernetes(Config):
    """A DaskCluster for the dask operator; the other keys replace the manifest's values."""

    kind: Literal["kubernetes"]
    manifest: str
    workers: PositiveInt | None = None
    namespace: str | None = None
    image: str | None = None


Cluster = Local | Existing | JobQueue | Kubernetes

_KINDS: dict[str, type[Cluster]] = {
    "local": Local,
    "scheduler": Existing,
    "slurm": JobQueue,
    "pbs": JobQueue,
    "kubernetes": Kubernetes,
}


class _Tables(Config):
    store: str | None = None
    cluster: dict[str, Any] = Field(default_factory=dict)
    step: list[dict[str, Any]] = Field(default_factory=list)


@dataclass(frozen=True)
class Description:
    """A run description that has passed every check that needs no data."""

    store: str | None
    cluster: Cluster
    steps: list[Step]


def load_description(config: str | PathLike[str] | Mapping[str, Any]) -> Description:
    """Read and check a file, or the same tables as a mapping."""
    origin = "the run description" if isinstance(config, Mapping) else str(config)
    values = config if isinstance(config, Mapping) else read_toml(config)
    refuse_secrets(values, origin)
    if isinstance(values.get("step"), Mapping):
        raise IonodaskError(f"{origin}: write [[step]], with two pairs of brackets")
    tables = check(_Tables, values, origin)
    if not tables.step:
        raise IonodaskError(f"{origin}: there is no [[step]] to run")
    store = expand(tables.store, f"{origin}: store")
    return Description(
        store,
        _cluster(tables.cluster, f"{origin}: [cluster]"),
        [
            _step(table, store, f"{origin}: step {number}")
            for number, table in enumerate(tables.step, 1)
        ],
    )


def _step(table: dict[str, Any], store: str | None, origin: str) -> Step:
    try:
        step = make_step(table, store)
        check_values(step)
    except IonodaskError as error:
        raise IonodaskError(f"{origin}: {error}") from None
    return step


def _cluster(table: dict[str, Any], origin: str) -> Cluster:
    values = {key.strip().lower(): value for key, value in table.items()}
    kind = values["kind"] = str(values.get("kind", "local")).strip().lower()
    if kind not in _KINDS:
        raise IonodaskError(f"{origin}: {unknown('kind', kind, _KINDS)}")
    for key, value in values.items():
        owners = [name for name, model in _KINDS.items() if key in model.model_fields]
        if owners and kind not in owners:
            raise IonodaskError(f"{origin}: {key!r} is for kind {' or '.join(owners)}, not {kind}")
        if key not in ("prologue", "python"):  # The job's own shell expands those.
            values[key] = expand(value, f"{origin}: {key}")
    return check(_KINDS[kind], values, origin)
