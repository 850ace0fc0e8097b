"""Find whom an ingest's files say they are of, so that one `--name` or place never serves two."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from ionodask.core.parallel import run_tasks
from ionodask.core.progress import log
from ionodask.datasets.source_files import SourceFile, Unit, plan_units
from ionodask.datasets.unit_reading import UnitReader, read_files
from ionodask.formats.containers.tarballs import Member
from ionodask.formats.ionex.ionex_names import igs_product
from ionodask.formats.series import ReadOptions, SeriesFormat
from ionodask.store.ledger import base_name

#: Names that spare opening a file: CDAAC's, which no option renames; and a single map file's.
_CDAAC = re.compile(r"(ionPrf|ionPhs|igaPrf|podTec|podTc2|ivmL2m)_")
_MAP = re.compile(r".*\.(\d\di|inx)(\.z|\.gz)?", re.IGNORECASE)
_LISTED = 6


def with_sources(options: ReadOptions, files: Sequence[SourceFile]) -> ReadOptions:
    """The options, knowing all the files' sources.

    Unchanged files count too, so that a folder which has grown is read as it was before.
    """
    if options.name is None and options.latitude is None:
        return options
    claims, unknown = set(), []
    for file in files:
        name = base_name(file.path)
        if _MAP.fullmatch(name) and (product := igs_product(name)):
            claims.add(f"maps/{product}")
        elif not _CDAAC.match(name):
            unknown.append(file)
    options = options.among(claims.union(*run_tasks(_claims, plan_units(unknown), label="naming")))
    own = sorted({name for claim in options.sources if (name := claim.partition("/")[2])})
    if options.name and (kept := [name for name in own if options.name_for(name) != options.name]):
        log.warning(
            "--name %s is not given to %s: among other sources, one that names itself keeps its "
            "name; ingest it alone to rename it",
            options.name,
            ", ".join(kept[:_LISTED]) + (", ..." if kept[_LISTED:] else ""),
        )
    return options


def _claims(unit: Unit) -> set[str]:
    return read_files(unit, _Surveying).claims


@dataclass
class _Surveying(UnitReader):
    claims: set[str] = field(default_factory=set)

    def take_netcdf(self, member: Member, name: str) -> None:
        pass

    def parse(self) -> None:
        pass

    def take_series(self, member: Member, known: SeriesFormat) -> None:
        with suppress(Exception):  # Reading the file meets the same fault, and reports it.
            self.claims.update(known.claims(member.data, base_name(member.name)))
