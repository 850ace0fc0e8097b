"""A campaign's step: a call of a public function, checked against that function's signature."""

import importlib
import inspect
import os
import re
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from ionodask.campaign.secrets import refuse_secrets
from ionodask.core.command_functions import COMMANDS, CommandGroup
from ionodask.core.errors import IonodaskError, unknown

_FROM_CLUSTER = ("workers", "scheduler")
_Parameter = inspect.Parameter


@dataclass(frozen=True)
class Step:
    """`command` is spelt as on the command line, and `options` as the function's parameters."""

    command: str
    function: Callable[..., Any]
    options: dict[str, Any]

    @property
    def computes(self) -> bool:
        """Whether the step needs the cluster."""
        return "scheduler" in inspect.signature(self.function).parameters

    @property
    def arguments(self) -> dict[str, Any]:
        """The options, with the function's defaults for those left out."""
        parameters = inspect.signature(self.function).parameters.values()
        return {p.name: p.default for p in parameters if p.default is not p.empty} | self.options

    def __call__(self) -> Any:
        arguments, positional, named = self.arguments, [], {}
        for name, parameter in inspect.signature(self.function).parameters.items():
            if parameter.kind is _Parameter.VAR_POSITIONAL:
                positional += arguments[name]
            elif parameter.kind is _Parameter.KEYWORD_ONLY:
                named[name] = arguments[name]
            elif parameter.kind is not _Parameter.VAR_KEYWORD:
                positional.append(arguments[name])
        return self.function(*positional, **named)

    def __str__(self) -> str:
        options = (f"{key}={_spelt(value)}" for key, value in self.options.items())
        return " ".join([self.command, *options])


def _spelt(value: Any) -> str:
    return f"[{', '.join(map(_spelt, value))}]" if isinstance(value, list | tuple) else str(value)


def make_step(table: Mapping[str, Any], store: str | None) -> Step:
    """The step that a `[[step]]` table describes, on `store` unless it names its own."""
    given = {key.strip().lower().replace("-", "_"): value for key, value in table.items()}
    if len(given) < len(table):
        raise IonodaskError("a key is given twice")
    if "command" not in given:
        raise IonodaskError('it needs a command, such as command = "ingest"')
    command = " ".join(str(given.pop("command")).lower().split())
    function = _function(command)
    return Step(command, function, _options(function, given, store))


def _function(command: str) -> Callable[..., Any]:
    # The package's root imports each command on first use.
    public = importlib.import_module("ionodask")
    name, _, subcommand = command.partition(" ")
    names = [name for name in COMMANDS if name != "run"]
    if name not in names:
        raise unknown("command", name, names)
    function = getattr(public, name)
    if not isinstance(function, CommandGroup):
        if subcommand:
            raise IonodaskError(f"{name} has no subcommands: give its options as keys")
        return function
    choices = [f"{name} {key.replace('_', '-')}" for key in vars(type(function)) if key[0] != "_"]
    if command.replace("_", "-") not in choices:
        raise unknown("command", command, choices)
    return getattr(function, subcommand.replace("-", "_"))


def _options(
    function: Callable[..., Any], given: dict[str, Any], store: str | None
) -> dict[str, Any]:
    parameters = {
        name: parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in _FROM_CLUSTER and parameter.kind is not _Parameter.VAR_KEYWORD
    }
    hints = typing.get_type_hints(function)
    store_key = "source" if next(iter(parameters), None) == "source" else "store"
    given = {store_key if key == "store" else key: value for key, value in given.items()}
    options: dict[str, Any] = {store_key: store} if store and store_key in parameters else {}
    for key, value in given.items():
        if key in _FROM_CLUSTER:
            raise IonodaskError(f"{key!r} is set for the whole run, in [cluster]")
        if key not in parameters:
            raise unknown("key", key, parameters)
        hint = hints.get(key, Any)
        if parameters[key].kind is _Parameter.VAR_POSITIONAL:
            hint = list[str]
        options[key] = _convert(key, expand(value, key), hint)
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and options.get(name, []) == []:
            raise IonodaskError(f"the key {name!r} is missing")
    return options


def _convert(key: str, value: Any, hint: Any) -> Any:
    """`value` as the parameter's type. One item may stand for a list of one."""
    if key in ("start", "end") and isinstance(value, int | float):
        # TOML reads 2015.010, the tenth day, as a number.
        value = f"{value:.3f}" if isinstance(value, float) else str(value)
    adapter = TypeAdapter(hint, config=ConfigDict(arbitrary_types_allowed=True))
    try:
        return adapter.validate_python(value)
    except ValidationError as error:
        try:
            return adapter.validate_python([value])
        except ValidationError:
            cause = max(error.errors(), key=lambda problem: len(problem["loc"]))["msg"]
            raise IonodaskError(f"{key}: {cause} (got {value!r})") from None


def expand(value: Any, origin: str) -> Any:
    """`value` with `~` and `${NAME}` replaced in its strings, as a shell would."""
    if isinstance(value, list):
        return [expand(item, origin) for item in value]
    if not isinstance(value, str):
        return value
    try:
        text = re.sub(r"\$\{(\w+)\}", lambda name: os.environ[name[1]], value)
    except KeyError as error:
        raise IonodaskError(f"{origin}: the environment variable {error} is not set") from None
    refuse_secrets(text, origin)
    return os.path.expanduser(text)  # noqa: PTH111 (Path would fold the slashes of a URL)
