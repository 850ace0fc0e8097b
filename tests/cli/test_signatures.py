"""Each command is its Python function: the same options, with the same defaults."""

import functools
import inspect
import re

import click
import pytest

import ionodask
from ionodask.cli.derived_commands import program

#: A notebook shows the result; a terminal cannot, so there it must go to a file.
ALWAYS_SAVED = ("plot", "gmrion")
#: These have flags, and Python also takes them by position.
ALSO_POSITIONAL = {("climatology", "variable"), ("climatology", "by")}


def commands(group, words=()):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from commands(command, (*words, name))
        else:
            yield pytest.param((*words, name), command, id=" ".join((*words, name)))


@pytest.mark.parametrize(("words", "command"), list(commands(program())))
def test_a_command_is_its_function(words, command, cli):
    """What was read from the source agrees with the function that Python imports."""
    function = functools.reduce(getattr, [word.replace("-", "_") for word in words], ionodask)
    parameters = inspect.signature(function).parameters
    typed = {each.name: each for each in command.params}
    shown = cli(*words, "--help")
    assert shown.code == 0 and "`" not in shown.out and "In Python" not in shown.out
    for name, parameter in parameters.items():
        if name not in typed:
            marked = f"{name} (Python only):" in function.__doc__
            wordless = not re.search(r"\b(str|float|int|bool)\b", str(parameter.annotation))
            assert marked or wordless or "Mapping" in str(parameter.annotation), name
            continue
        given = typed[name]
        is_option = given.param_type_name == "option"
        assert is_option == (
            parameter.kind is parameter.KEYWORD_ONLY or (*words, name) in ALSO_POSITIONAL
        ), name
        if is_option:
            assert given.opts[0] == "--" + name.replace("_", "-") and given.opts[0] in shown.out
            assert re.sub(r"Repeatable\.|\[default.*", "", given.help).strip(), f"describe {name}"
        if parameter.kind is not parameter.VAR_POSITIONAL:
            saved = name == "out" and words[0] in ALWAYS_SAVED
            assert saved or given.required == (parameter.default is parameter.empty), name
