"""A function becomes a command with no code of its own in `cli/`."""

import sys
import types

import click
import pandas as pd
import pytest
import xarray as xr

import ionodask
from ionodask.cli import calls, derived_commands, source_functions

SOURCE = '''
from collections.abc import Callable, Sequence
from typing import Literal

import xarray as xr

from ionodask.core.command_functions import CommandGroup
from ionodask.core.options import Names
from ionodask.datasets.selection import NearLike, WhereLike
from ionodask.store.reader import StoreLike

LIMIT = 7
TWICE = 2 * LIMIT
RESULTS = [None]
SEEN = []


def probe(
    store: StoreLike | xr.Dataset,
    *groups: str,
    method: Names | Callable[..., object] = "abel",
    near: NearLike = None,
    where: WhereLike = None,
    limit: int = LIMIT,
    twice: "int | None" = TWICE,
    floor: float = 0.5,
    band: tuple[float, float] | None = None,
    side: Literal["top", "bottom"] = "top",
    smooth: bool | None = None,
    out: str | None = None,
    hook: Callable[[], None] | None = None,
    token: str = "",
) -> object:
    """Probe a store.

    `twice` is told of in prose.

    Args:
        groups (GROUP): What to probe.
        method: How. In Python, also a function.
        limit: Rows, at most `twice`.
        floor (TECU): The least
            value.
        token (Python only): Not for typing.

    Returns:
        Nothing for a terminal to know.
    """
    SEEN.append(dict(locals()))
    return RESULTS[0]


class Probes(CommandGroup):
    """Several probes."""

    by_day = staticmethod(probe)


probes = Probes()
'''


@pytest.fixture
def module(monkeypatch):
    """`probe` and `probes`, as if they were in the package and named in `COMMANDS`."""
    made = types.ModuleType("ionodask.probing")
    exec(SOURCE, vars(made))
    read = source_functions._source
    monkeypatch.setattr(
        source_functions, "_source", lambda name: SOURCE if name == made.__name__ else read(name)
    )
    monkeypatch.setitem(sys.modules, made.__name__, made)
    for name in ("probe", "probes"):
        monkeypatch.setitem(ionodask._MODULES, name, "probing")
    monkeypatch.setattr(derived_commands, "COMMANDS", ("probe", "probes"))
    return made


def test_defaults_are_the_function_s_own(module, cli):
    for outcome in (cli("probe", "a.zarr"), cli("probes", "by-day", "a.zarr")):
        assert (outcome.code, outcome.out, outcome.err) == (0, "", "")
    module.probe("a.zarr")
    assert module.SEEN[0] == module.SEEN[1] == module.SEEN[2]


def test_values_reach_the_function(module, cli):
    line = (
        "probe a.zarr g h --method x --method y --near -38,23.5,500 --where kp=:3 "
        "--where latitude=-30:-10 --twice 3 --floor -inf --band -5 -1e3 --side BOTTOM --no-smooth"
    )
    assert cli(*line.split()).code == 0
    (seen,) = module.SEEN
    assert seen == {
        "store": "a.zarr",
        "groups": ("g", "h"),
        "method": ["x", "y"],
        "near": "-38,23.5,500",
        "where": ["kp=:3", "latitude=-30:-10"],
        "limit": 7,
        "twice": 3,
        "floor": -float("inf"),
        "band": (-5.0, -1000.0),
        "side": "bottom",
        "smooth": False,
        "out": None,
        "hook": None,
        "token": "",
    }


@pytest.mark.parametrize(
    "words", ["--limit 1.5", "--side left", "--hook x", "--token x", "--band 1"]
)
def test_a_mistake_names_the_flag(words, module, cli):
    outcome = cli("probe", "a.zarr", *words.split())
    assert outcome.code == 2 and words.split()[0] in outcome.err and not module.SEEN


def test_a_mistyped_command_gets_the_nearest(cli):
    assert "Did you mean 'retrieve'?" in cli("retrive").err
    assert "Did you mean 'insitu'?" in cli("validate", "in-situ").err


def test_help(module, cli):
    shown = " ".join(cli("probe", "--help").out.split())
    for part in (
        "probe [OPTIONS] STORE [GROUP...] Probe a store.",
        "STORE A path or an s3:// URL.",
        "--method METHOD How. Repeatable. [default: abel]",
        "--near LAT,LON,KM Keep the peaks",
        "--limit N Rows, at most --twice. [default: 7]",
        "--twice N --twice is told of in prose.",
        "--floor TECU The least value. [default: 0.5]",
        "--side top|bottom",
    ):
        assert part in shown
    assert not any(word in shown for word in ("hook", "token", "Python", "Nothing for"))
    assert "by-day Probe a store." in " ".join(cli("probes", "--help").out.split())


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (pd.DataFrame({"rms": [1.23456]}, pd.Index(["abel"], name="name")), "name rms abel 1.235"),
        (pd.Series({"rows": 3}), "rows 3"),
        ({"rows": 3}, '{ "rows": 3 }'),
        (["a", "b"], "a b"),
        (xr.Dataset({"count": ("day", [1, 2])}), "count (day) int64"),
    ],
)
def test_a_result_without_a_printer(result, words, module, cli):
    module.RESULTS[0] = result
    assert words in " ".join(cli("probe", "a.zarr").out.split())


def test_a_long_result_that_was_saved_is_not_printed(module, cli):
    module.RESULTS[0] = pd.DataFrame({"rms": range(100)})
    outcome = cli("probe", "a.zarr", "--out", "a.csv")
    assert (outcome.code, outcome.out, outcome.err) == (0, "", "saved a.csv\n")


def test_a_printer_may_ask_first(module, cli, monkeypatch):
    monkeypatch.setattr(calls, "_PRINTERS", {})

    @calls.printer("probe", yes={"is_flag": True, "help": "Do not ask."})
    def probe(call):
        if call["yes"] or click.confirm(f"Probe {call['store']}?", abort=True):
            call(limit=call["limit"] + 1)

    monkeypatch.setattr("click.termui.visible_prompt_func", lambda _: "n")
    assert cli("probe", "a.zarr").code == 1 and not module.SEEN
    assert cli("probe", "a.zarr", "--yes").code == 0 and module.SEEN[0]["limit"] == 8


def test_an_interrupt_ends_as_the_shell_expects(cli, monkeypatch):
    def interrupted(store):
        raise KeyboardInterrupt

    monkeypatch.setattr(ionodask, "info", interrupted)
    assert cli("info", "a.zarr").code == 130
