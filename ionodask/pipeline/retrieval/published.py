"""What CDAAC published, as products: its densities, with peaks and flags by our own rules."""

from ionodask.datasets.selection import Selection
from ionodask.methods.settings import load_settings
from ionodask.pipeline.retrieval.retrieval_plan import run_methods
from ionodask.pipeline.retrieval.stored_method import Published, StoredMethod
from ionodask.store import catalogue
from ionodask.store.writer import Writer

#: The products that `ingest` keeps, and the kind of file behind each.
PUBLISHED = {"cdaac": "ionPrf", "cdaac-iga": "igaPrf"}


def update_published(writer: Writer) -> None:
    """Fill the pending rows of each published product that the store has files for."""
    kinds = catalogue.counts(writer.store, "kinds")
    for name, kind in PUBLISHED.items():
        if kind in kinds:
            method = Published(Published.KEY, load_settings({"source": kind}))
            run_methods(
                writer, [StoredMethod(writer.store, name, method)], Selection(), overwrite=False
            )
