"""What a retrieval method is.

A method is a subclass of `Method`, listed in the `METHODS` of a module of `retrieval.methods`.
"""

import functools
import importlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

from ionodask.core.options import choose
from ionodask.core.records import Array, Densities, Rays
from ionodask.methods.settings import Settings
from ionodask.store.spans import Span

if TYPE_CHECKING:
    from ionodask.store.reader import Store
    from ionodask.store.writer import Writer


@dataclass(frozen=True)
class Method:
    """One product's recipe. It is pickled to the workers, so it holds no data."""

    store: "Store"
    name: str  # of the product
    settings: Settings
    maps: str | None

    #: The value of `--method`.
    key: ClassVar[str]
    #: The tables of the settings that change its result, besides the common ones.
    tables: ClassVar[tuple[str, ...]] = ()
    #: With "optional" or "required", rows are outdated when their maps change.
    needs_maps: ClassVar[Literal["no", "optional", "required"]] = "no"
    #: Whether it gives `sigma`, and `nmf2_sigma` and `hmf2_sigma` among the extras.
    uncertain: ClassVar[bool] = False
    #: Whether it takes the files' own densities instead of their TEC.
    published: ClassVar[bool] = False

    def prepare(self, writer: "Writer", times: Array) -> list[Span]:
        """Build and commit, in parallel, what the rows to be retrieved share.

        `times` are those rows' UTC seconds, sorted. The spans say which other occultations those
        rows then depend on, so that a later ingest can outdate them. This runs again after a kill.
        """
        return []

    def invert(self, rays: Rays) -> Densities:
        """Invert a batch of up to a few hundred occultations, on a worker.

        A batch is in no order of time, though nearly always from a day or two. No occultation's
        result may depend on the rest of its batch.
        """
        raise NotImplementedError


@functools.cache
def all_methods() -> dict[str, type[Method]]:
    """Every method, by its key."""
    names = "abel.abel_method abel.bending_method aided.aided_methods aided.model_method"
    names += " joint.joint_method"
    modules = (importlib.import_module(f"ionodask.methods.{name}") for name in names.split())
    return {each.key: each for module in modules for each in getattr(module, "METHODS", ())}


def find_method(key: str) -> type[Method]:
    """The method that `--method` names."""
    return all_methods()[choose("method", key, all_methods())]
