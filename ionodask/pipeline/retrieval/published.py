"""What CDAAC published, as products: its densities, with peaks and flags by our own rules."""

from ionodask.datasets.selection import Selection
from ionodask.methods.settings import load_settings
from ionodask.pipeline.retrieval.retrieval_plan import run_methods
from ionodask.pipeline.retrieval.stored_method import Published, StoredMethod
from ionodask.store import catalogue
from ionodask.store.product_blocks import older_rows, outdate
from ionodask.store.reader import Store
from ionodask.store.writer import Writer

#: The products that `ingest` keeps, and the kind of file behind each.
PUBLISHED = {"cdaac": "ionPrf", "cdaac-iga": "igaPrf"}


def published_kinds(store: Store) -> set[str]:
    """The kinds of which the store has a file that is not an export of ours."""
    kinds = catalogue.counts(store, "kinds")
    exported = sum(entry.get("exported", 0) for entry in catalogue.read_index(store))
    return {kind for kind, count in kinds.items() if count > exported * (kind == "ionPrf")}


def update_published(writer: Writer, redo_older: bool = False) -> None:
    """Fill the pending rows of each published product that the store has files for."""
    store, kinds = writer.store, published_kinds(writer.store)
    for name, kind in PUBLISHED.items():
        if kind in kinds:
            method = Published(Published.KEY, load_settings({"source": kind}))
            if redo_older and name in store.names("profiles"):
                outdate(writer, name, older_rows(store, name, method.row_revision))
            run_methods(writer, [StoredMethod(store, name, method)], Selection(), overwrite=False)
