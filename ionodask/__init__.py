"""GNSS radio occultation archives to Zarr to electron density profiles, on dask.

The names in `__all__` are the public interface; the modules under this package are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ionodask.core.errors import IonodaskError
from ionodask.core.version import __version__

if TYPE_CHECKING:
    from ionodask.analysis.anomaly import anomaly
    from ionodask.analysis.assess import assess
    from ionodask.analysis.climatology import climatology
    from ionodask.analysis.coverage import coverage
    from ionodask.analysis.ionosphere_commands import ionosphere
    from ionodask.analysis.irregularities import irregularities
    from ionodask.analysis.layers import layers
    from ionodask.analysis.validate import validate
    from ionodask.campaign.demo import demo
    from ionodask.campaign.download import download
    from ionodask.campaign.run import run
    from ionodask.campaign.scaling import scaling
    from ionodask.datasets.invert import invert
    from ionodask.datasets.open_ionosphere import open_ionosphere
    from ionodask.datasets.open_rays import open_rays
    from ionodask.datasets.profiles_dataset import open_profiles
    from ionodask.mapping.interpolate import interpolate_vtec
    from ionodask.mapping.map_commands import maps
    from ionodask.pipeline.editing.remove import remove
    from ionodask.pipeline.editing.rename import rename
    from ionodask.pipeline.editing.subset import subset
    from ionodask.pipeline.exporting.export import export
    from ionodask.pipeline.exporting.gmrion import gmrion
    from ionodask.pipeline.ingestion.ingest import ingest
    from ionodask.pipeline.retrieval.retrieve import retrieve
    from ionodask.plots.plot_commands import plot
    from ionodask.plots.report import report
    from ionodask.simulation.simulate import simulate
    from ionodask.store.info import info
    from ionodask.store.reader import open_store
    from ionodask.store.verify import verify

# Imported on first use, so that `ionodask --help` need not wait for numba and xarray.
_MODULES = {
    "anomaly": "analysis.anomaly",
    "assess": "analysis.assess",
    "climatology": "analysis.climatology",
    "coverage": "analysis.coverage",
    "demo": "campaign.demo",
    "download": "campaign.download",
    "export": "pipeline.exporting.export",
    "gmrion": "pipeline.exporting.gmrion",
    "info": "store.info",
    "ingest": "pipeline.ingestion.ingest",
    "interpolate_vtec": "mapping.interpolate",
    "invert": "datasets.invert",
    "ionosphere": "analysis.ionosphere_commands",
    "irregularities": "analysis.irregularities",
    "layers": "analysis.layers",
    "maps": "mapping.map_commands",
    "open_ionosphere": "datasets.open_ionosphere",
    "open_profiles": "datasets.profiles_dataset",
    "open_rays": "datasets.open_rays",
    "open_store": "store.reader",
    "plot": "plots.plot_commands",
    "remove": "pipeline.editing.remove",
    "rename": "pipeline.editing.rename",
    "report": "plots.report",
    "retrieve": "pipeline.retrieval.retrieve",
    "run": "campaign.run",
    "scaling": "campaign.scaling",
    "simulate": "simulation.simulate",
    "subset": "pipeline.editing.subset",
    "validate": "analysis.validate",
    "verify": "store.verify",
}

__all__ = [
    "IonodaskError",
    "__version__",
    "anomaly",
    "assess",
    "climatology",
    "coverage",
    "demo",
    "download",
    "export",
    "gmrion",
    "info",
    "ingest",
    "interpolate_vtec",
    "invert",
    "ionosphere",
    "irregularities",
    "layers",
    "maps",
    "open_ionosphere",
    "open_profiles",
    "open_rays",
    "open_store",
    "plot",
    "remove",
    "rename",
    "report",
    "retrieve",
    "run",
    "scaling",
    "simulate",
    "subset",
    "validate",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
