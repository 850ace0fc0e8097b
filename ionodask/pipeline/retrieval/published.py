"""What CDAAC published, as products: its densities, with peaks and flags by our own rules."""

from ionodask.datasets.selection import Selection
from ionodask.methods.settings import load_settings
from ionodask.pipeline.retrieval.retrieval_plan import run_methods
from ionodask.pipeline.retrieval.stored_method import Published, StoredMethod
from ionodask.store import catalogue
from ionodask.store.product_blocks import older_rows, outdate
from ionodask.store.writer import Writer

#: The products that `ingest` keeps, and the kind of file behind each.
PUBLISHED = {"cdaac": "ionPrf", "cdaac-iga": "igaPrf"}


def update_published(writer: Writer, redo_older: bool = False) -> None:
    """Fill the pending rows of each published product that the store has files for."""
    store, kinds = writer.store, catalogue.counts(writer.store, "kinds")
    for name, kind in PUBLISHED.items():
        if kind in kinds:
            method = Published(Published.KEY, load_settings({"source": kind}))
            if redo_older and name in store.names("profiles"):
                outdate(writer, name, older_rows(store, name, method.row_revision))
            run_methods(writer, [StoredMethod(store, name, method)], Selection(), overwrite=False)
