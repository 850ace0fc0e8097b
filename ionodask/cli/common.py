"""The application, and the arguments that several commands share."""

from typing import Annotated, TypedDict

import typer

from ionodask.core.version import __version__

app = typer.Typer(
    help="GNSS radio occultation archives to Zarr to electron density profiles, on dask.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

StoreArgument = Annotated[
    str, typer.Argument(metavar="STORE", help="The Zarr store: a folder or an s3:// URL.")
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Local processes. Default: all cores the job may use."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this dask scheduler instead.")
]
Start = Annotated[
    str | None, typer.Option(metavar="DATE", help="First day or time (UTC): 2015-01-31, 2015.031.")
]
End = Annotated[str | None, typer.Option(metavar="DATE", help="Last day, included, or time (UTC).")]
Missions = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Only this mission; repeatable.")
]
Quality = Annotated[
    str, typer.Option(metavar="good|all", help="Profiles that pass every check, or all retrieved.")
]
Product = Annotated[
    str | None, typer.Option(metavar="NAME", help="The product. Default: abel, or else the first.")
]
Products = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME", help="A product; repeatable, the first being the baseline. Default: all."
    ),
]
Maps = Annotated[
    list[str] | None,
    typer.Option(metavar="PRODUCT", help="A map product; repeatable. Default: all."),
]
Stations = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A station; repeatable. Default: all.")
]
Regions = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=S,N,W,E", help="A box beside the built-in ones; repeatable."),
]
Window = Annotated[
    float, typer.Option(metavar="DEGREES", help="Full width of the box in which pairs are sought.")
]
MinConfidence = Annotated[
    float, typer.Option(metavar="SCORE", help="Leave out soundings scored lower.")
]
TableOut = Annotated[
    str | None, typer.Option(metavar="FILE.csv", help="Save the table, with every row and column.")
]


class Where(TypedDict):
    """The options that say where a command computes."""

    workers: int | None
    scheduler: str | None


def where(workers: int | None, scheduler: str | None) -> Where:
    """`--workers` and `--scheduler` for a public function: all cores, unless either is given."""
    from ionodask.core.parallel import available_cores, current_client

    if workers is None and scheduler is None and current_client() is None:
        workers = available_cores()
    return {"workers": workers, "scheduler": scheduler}


def say_saved(*paths: str | None) -> None:
    """Say on stderr where results went."""
    for path in paths:
        if path not in (None, "/dev/stdout"):
            typer.echo(f"saved {path}", err=True)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"ionodask {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass
