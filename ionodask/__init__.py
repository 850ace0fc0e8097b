"""GNSS radio occultation archives to Zarr to electron density profiles, on dask.

The names in `__all__` are the public interface; the modules under this package are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ionodask.core.errors import IonodaskError
from ionodask.core.version import __version__

if TYPE_CHECKING:
    pass

# Imported on first use, so that `ionodask --help` need not wait for numba and xarray.
_MODULES = {
    "assess": "analysis.assess",
    "coverage": "analysis.coverage",
    "demo": "campaign.demo",
    "download": "campaign.download",
    "export": "exporting.export",
    "gmrion": "exporting.gmrion",
    "info": "store.info",
    "ingest": "ingestion.ingest",
    "interpolate_vtec": "mapping.interpolate",
    "maps": "mapping.commands",
    "open_store": "store.reader",
    "plot": "plots.commands",
    "report": "plots.report",
    "retrieve": "retrieval.retrieve",
    "run": "campaign.run",
    "scaling": "campaign.scaling",
    "simulate": "simulation.simulate",
    "validate": "analysis.validate",
    "verify": "store.verify",
}

__all__ = ["IonodaskError", "__version__", *_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
