"""`run`: a campaign's steps in order, on the cluster that its description names."""

import time
from collections.abc import Mapping
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ionodask.campaign import clusters
from ionodask.campaign.description import Cluster, Existing, Local, load_description
from ionodask.campaign.estimate import describe_size
from ionodask.campaign.journal import Journal
from ionodask.campaign.preflight import check_sources
from ionodask.campaign.steps import Step
from ionodask.core.config import check
from ionodask.core.errors import ClusterError, IonodaskError
from ionodask.core.progress import log
from ionodask.store.objects import is_remote


def run(
    config: str | PathLike[str] | Mapping[str, Any],
    *,
    dry_run: bool = False,
    restart: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run a campaign: any commands in order, on the cluster that its description names.

    A campaign that was killed goes on from the step that it had reached.

    Args:
        config (CONFIG.toml): The run description. In Python, also its tables.
        dry_run: Print the steps, the store's size and the job script instead.
        restart: After an interrupted run, start from the first step.
        workers: Use this many local processes, not the description's cluster.
        scheduler: Use the dask scheduler at this address, not the description's cluster.

    Returns:
        Each step's `command`, `status` (done, skipped or planned), `seconds` and `result`.
    """
    description = load_description(config)
    steps = description.steps
    cluster = _choose(description.cluster, workers, scheduler)
    journal = Journal(description.store, steps)
    where = clusters.describe(cluster, journal.keys[-1])
    finished = 0 if restart or dry_run else journal.resume()
    rows = [(step.command, "skipped", 0.0, None) for step in steps[:finished]]
    if dry_run:
        work = "\n".join(f"{number:3}. {step}" for number, step in enumerate(steps, 1))
        print(f"Steps:\n{work}\n\nStore: {describe_size(steps)}\n\nCluster: {where}")
        rows = [(step.command, "planned", 0.0, None) for step in steps]
    else:
        check_sources(steps, finished)
        if finished:
            log.info("an interrupted run had finished %d of %d steps", finished, len(steps))
        else:
            journal.clear()
        try:
            rows += _run_steps(steps, finished, cluster, journal)
        except _InputError:
            # The user will now mend something, which may be the input of an earlier step.
            journal.clear()
            raise
        journal.clear()
    index = pd.RangeIndex(1, len(rows) + 1, name="step")
    return pd.DataFrame(rows, index, ["command", "status", "seconds", "result"])


class _InputError(IonodaskError):
    """A step failed on its own input, not on the cluster."""


def _choose(named: Cluster, workers: int | None, scheduler: str | None) -> Cluster:
    if workers is not None and scheduler is not None:
        raise IonodaskError("give either workers or a scheduler, not both")
    if scheduler is not None:
        return Existing(address=scheduler)
    if workers is not None:
        return check(Local, {"workers": workers}, "run")
    return named


def _run_steps(
    steps: list[Step], first: int, cluster: Cluster, journal: Journal
) -> list[tuple[str, str, float, Any]]:
    rows = []
    with ExitStack() as stack:
        started = False
        for index, step in enumerate(steps[first:], first):
            label = f"step {index + 1} of {len(steps)}"
            log.info("%s: %s", label, step)
            if step.computes and not started:  # Not earlier: a download needs no workers.
                stack.enter_context(clusters.start(cluster, journal.keys[-1]))
                started = True
            began = time.monotonic()
            try:
                result = _call(step)
            except IonodaskError as error:
                kind = ClusterError if isinstance(error, ClusterError) else _InputError
                raise kind(f"{label} ({step.command}): {error}") from None
            journal.record(index)
            rows.append((step.command, "done", time.monotonic() - began, result))
    return rows


def _call(step: Step) -> Any:
    """Run a step, failing wherever its command would exit with an error."""
    if (out := step.options.get("out")) and not is_remote(str(out)):
        Path(out).parent.mkdir(parents=True, exist_ok=True)
    result = step()
    if step.command == "verify" and len(result) and not step.arguments["repair"]:
        raise IonodaskError(
            f"{len(result)} objects are missing or damaged; "
            f"`ionodask verify {step.options['store']}` says how to mend them"
        )
    return result
