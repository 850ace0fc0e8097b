"""What CDAAC published, as products: its densities, with peaks and flags by our own rules."""

from dataclasses import dataclass

from ionodask.core.records import Densities, Rays
from ionodask.methods.method import Method
from ionodask.methods.settings import load_settings
from ionodask.pipeline.retrieval.block_task import Selection
from ionodask.pipeline.retrieval.retrieval_plan import run_methods
from ionodask.store import catalogue
from ionodask.store.writer import Writer

#: The products that `ingest` keeps, and the kind of file behind each.
PUBLISHED = {"cdaac": "ionPrf", "cdaac-iga": "igaPrf"}


@dataclass(frozen=True)
class Published(Method):
    """Not a retrieval: the files' own `ELEC_dens`."""

    key = "published"
    published = True

    def invert(self, rays: Rays) -> Densities:
        assert rays.published is not None
        return Densities(rays.published)


def update_published(writer: Writer) -> None:
    """Fill the pending rows of each published product that the store has files for."""
    kinds = catalogue.counts(writer.store, "kinds")
    for name, kind in PUBLISHED.items():
        if kind in kinds:
            method = Published(writer.store, name, load_settings({"source": kind}), None)
            run_methods(writer, [method], Selection(), overwrite=False)
