"""`demo`: the whole chain on a simulated day."""

from os import PathLike
from pathlib import Path

import pandas as pd

from ionodask.analysis.coverage import coverage
from ionodask.analysis.validate import validate
from ionodask.core.command_functions import with_shared_options
from ionodask.core.parallel import cluster
from ionodask.core.progress import log
from ionodask.pipeline.ingestion.ingest import ingest
from ionodask.pipeline.retrieval.retrieve import retrieve
from ionodask.plots.report import report
from ionodask.simulation.simulate import simulate

OCCULTATIONS = 1000
IONOSPHERE = "iri"

_METHODS = ["abel", "gim", "joint"]
_WINDOW = 20.0  # degrees: a single day has few occultations near a station


@with_shared_options
def demo(
    out: str | PathLike[str], *, workers: int | None = None, scheduler: str | None = None
) -> pd.DataFrame:
    """Simulate a day, retrieve it by three methods, validate and report. Needs no network.

    Args:
        out (DIR): The folder to work in.

    Returns:
        Each method's RMS error against the truth, as a share of the classic inversion's.
    """
    simulated = Path(out, "simulated")
    store, truth = Path(out, "demo.zarr"), simulated / "truth.nc"
    if not truth.exists():  # It is written last.
        log.info("simulating a day: %d occultations, maps and reference data", OCCULTATIONS)
        simulate(simulated, occultations=OCCULTATIONS, ionosphere=IONOSPHERE)
    with cluster(workers, scheduler):
        log.info("ingesting")
        ingest(store, simulated)
        log.info("retrieving %s (the first run also compiles the kernels)", ", ".join(_METHODS))
        retrieve(store, method=_METHODS, maps="simg", overwrite=True)
        log.info("counting and validating")
        coverage(store, by="day", cell=10, out=Path(out, "coverage.nc"))
        validate.ionosondes(
            store, profiles=_METHODS, window=_WINDOW, out=Path(out, "ionosondes.csv")
        )
        errors = validate.profiles(
            store,
            profiles=_METHODS,
            reference=truth,
            by="altitude:90,150,700",
            quality="all",
            out=Path(out, "truth.csv"),
        )
        log.info("writing the report")
        report(store, Path(out, "report.html"), profiles=_METHODS, reference=truth, window=_WINDOW)
    return _shares(errors)


def _shares(errors: pd.DataFrame) -> pd.DataFrame:
    band = (
        "ne "
        + errors["altitude_from"].map("{:.0f}-".format)
        + errors["altitude_to"].map("{:.0f} km".format)
    )
    labelled = errors.assign(what=band.where(errors["quantity"] == "ne", errors["quantity"]))
    rms = labelled.pivot_table("rms", "profiles", "what").rename_axis(index="method", columns=None)
    return (rms / rms.loc["abel"])[["ne 90-150 km", "ne 150-700 km", "nmf2", "hmf2"]]
