"""click's commands, derived from the public functions' signatures and docstrings."""

import difflib
import importlib
import pkgutil
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import click

from ionodask.cli import printers
from ionodask.cli.calls import Call, printer_for
from ionodask.cli.docstring_help import Docstring
from ionodask.cli.source_functions import Definition, Form, Parameter, public_definition
from ionodask.core.command_functions import COMMANDS
from ionodask.core.version import __version__

#: Where every command differs from its function.
_SETTINGS: dict[str, dict[str, Any]] = {
    "workers": {
        "type": click.IntRange(min=1),
        "help": "Local processes; by default all the cores that the job may use.",
    },
}


class Command(click.Command):
    """A function: positional parameters are arguments, and keyword-only ones are options."""

    def __init__(self, words: tuple[str, ...], definition: Definition) -> None:
        self._words, self._parameters = words, list(definition.parameters())
        self._printer, settings = printer_for(words)
        flags = {each.name: _flag(each) for each in self._parameters}
        self._docstring = docstring = Docstring(definition.docstring, flags)
        self._arguments: list[tuple[str, str]] = []
        super().__init__(words[-1], help=docstring.description, callback=self._run)
        for each in self._parameters:
            if each.required or (each.forms and not docstring.is_python_only(each.name)):
                self._add(each, {**_SETTINGS.get(each.name, {}), **settings.get(each.name, {})})
        for name in (name for name in settings if name not in flags):
            self.params.append(click.Option([f"--{name.replace('_', '-')}"], **settings[name]))

    def _add(self, parameter: Parameter, changes: dict[str, Any]) -> None:
        if changes.pop("option", False):
            parameter = replace(parameter, positional=False)
        name, form = parameter.name, _choose(parameter.forms)
        settings = _value_settings(parameter, form, self._docstring.placeholder(name)) | changes
        about = self._docstring.for_terminal(settings.pop("help", "")) or self._docstring.about(
            name
        )
        default = settings.get("default", parameter.default)
        about = " ".join([about, *_notes(default, settings)])
        if parameter.positional:
            shown = settings["metavar"] + ("..." if parameter.starred else "")
            settings["metavar"] = shown if settings["required"] else f"[{shown}]"
            self._arguments.append((shown, about))
            self.params.append(click.Argument([name], **settings))
            return
        flag = _flag(parameter)
        if form.kind is bool and default is not False:
            flag += f"/--no-{flag[2:]}"
        flags = [flag, *settings.pop("also", ()), name]
        self.params.append(click.Option(flags, help=about, **settings))

    def _run(self, **values: Any) -> None:
        # What was not typed is not passed on, so that the function's own default holds.
        repeated = {each.name for each in self.params if each.multiple or each.nargs < 0}
        typed = {
            name: list(value) if name in repeated and isinstance(value, tuple) else value
            for name, value in values.items()
            if value is not None and value != ()
        }
        try:
            self._printer(Call(self._words, self._parameters, typed))
        except KeyboardInterrupt:
            raise click.exceptions.Exit(130) from None
        except EOFError as error:  # click would take it for a closed terminal: "Aborted!".
            raise RuntimeError("data ended early where ionodask did not expect it") from error

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self._arguments:
            with formatter.section("Arguments"):
                formatter.write_dl(self._arguments)
        super().format_options(ctx, formatter)


def _flag(parameter: Parameter) -> str:
    name = parameter.name
    return name.upper() if parameter.positional else f"--{name.replace('_', '-')}"


def _choose(forms: Iterable[Form]) -> Form:
    """The form that a union takes: text if it allows any, and repeated if that kind may be."""
    forms = list(forms) or [Form(str)]
    kinds = [each.kind for each in forms]
    choices = tuple(word for kind in kinds if isinstance(kind, tuple) for word in kind)
    if choices and str not in kinds:
        repeated = any(each.repeated for each in forms)
        return Form(choices if all(isinstance(k, tuple) for k in kinds) else str, 1, repeated)
    kind = next(each for each in (str, float, int, bool) if each in kinds)
    alike = (each for each in forms if each.kind is kind)
    return min(alike, key=lambda each: (each.size, not each.repeated))


def _value_settings(parameter: Parameter, form: Form, placeholder: str | None) -> dict[str, Any]:
    if form.kind is bool and not parameter.positional:
        return {"is_flag": True, "default": parameter.default}
    unnamed = parameter.name.upper()
    if isinstance(form.kind, tuple):
        unnamed = "|".join(form.kind)
    elif form.kind is int and not parameter.positional:
        unnamed = "N"
    settings = {
        "type": click.Choice(form.kind, False) if isinstance(form.kind, tuple) else form.kind,
        "metavar": placeholder or " ".join([unnamed] * form.size),
        "nargs": -1 if parameter.starred else form.size,
        "required": parameter.required,
    }
    return settings if parameter.positional else settings | {"multiple": form.repeated}


def _notes(default: Any, settings: Mapping[str, Any]) -> list[str]:
    notes = ["Repeatable."] if settings.get("multiple") else []
    if default is True:
        notes.append("[default: on]")
    elif default not in (None, "", (), []) and default is not False:
        values = default if isinstance(default, tuple | list) else [default]
        spelt = (f"{each:g}" if isinstance(each, float) else str(each) for each in values)
        notes.append(f"[default: {(' ' if settings.get('nargs', 1) > 1 else ',').join(spelt)}]")
    return notes


class Group(click.Group):
    """The program, or a `CommandGroup`. A command is derived only when it is asked for."""

    def __init__(
        self, words: tuple[str, ...], members: Mapping[str, Definition | None], **settings: Any
    ) -> None:
        super().__init__(words[-1] if words else "ionodask", **settings)
        self._words = words
        self._members = {name.replace("_", "-"): each for name, each in members.items()}

    def _definition(self, name: str) -> Definition:
        return self._members[name] or public_definition(name.replace("-", "_"))

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._members)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self._members:
            if nearest := difflib.get_close_matches(cmd_name, self._members, n=1):
                ctx.fail(f"No such command {cmd_name!r}. Did you mean {nearest[0]!r}?")
            return None
        words, definition = (*self._words, cmd_name), self._definition(cmd_name)
        if subcommands := definition.subcommands():
            return Group(words, subcommands, help=Docstring(definition.docstring).description)
        return Command(words, definition)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = [
            (name, Docstring(self._definition(name).docstring).summary) for name in self._members
        ]
        with formatter.section("Commands"):
            formatter.write_dl(rows)


def program() -> click.Group:
    """The whole command line."""
    for module in pkgutil.iter_modules(printers.__path__):
        importlib.import_module(f"{printers.__name__}.{module.name}")
    group = Group(
        (),
        dict.fromkeys(COMMANDS),
        help="GNSS radio occultation archives to Zarr to electron density profiles, on dask.",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    return click.version_option(__version__, message="ionodask %(version)s")(group)
