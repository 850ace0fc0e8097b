"""Each command and its Python function take the same options, with the same defaults."""

import inspect
import re

import pytest
import typer

import ionodask
from ionodask.cli import main
from ionodask.cli.common import app
from ionodask.core.options import as_names

#: Options that only say how to print.
ONLY_TYPED = {"info": {"as_json"}}
#: A notebook shows the result; a terminal cannot, so there it must go to a file.
ALWAYS_SAVED = ("plot", "gmrion")


def commands():
    with pytest.raises(SystemExit):
        main(["--version"])  # Registers them.
    for name, command in typer.main.get_command(app).commands.items():
        for subname, leaf in getattr(command, "commands", {"": command}).items():
            yield pytest.param(f"{name} {subname}".split(), leaf, id=f"{name} {subname}".strip())


def holder_of(words):
    return ionodask if len(words) == 1 else getattr(ionodask, words[0])


def plain(value):
    """One name is a list of one, and no names are None."""
    if isinstance(value, str | list | tuple):
        return as_names(value) or None
    return value


class Called(Exception):
    pass


@pytest.mark.parametrize(("words", "command"), list(commands()))
def test_a_command_is_its_function(words, command, cli, monkeypatch, tmp_path):
    function = getattr(holder_of(words), words[-1])
    signature = inspect.signature(function)
    parameters = signature.parameters
    typed = {p.name: p for p in command.params if p.name not in ONLY_TYPED.get(words[0], ())}
    assert typed.keys() == parameters.keys()
    saved = {"out"} if words[0] in ALWAYS_SAVED else set()
    for name, given in typed.items():
        is_option = given.param_type_name == "option"
        assert is_option == (parameters[name].kind is inspect.Parameter.KEYWORD_ONLY), name
        assert not is_option or given.opts[0] == "--" + name.replace("_", "-")
        assert name in saved or given.required == (parameters[name].default is signature.empty)
        assert not is_option or re.search(rf"\b{name}( \(.*\))?:", function.__doc__), name

    def record(*arguments, **options):
        raise Called(signature.bind(*arguments, **options).arguments)

    monkeypatch.setattr(holder_of(words), words[-1], record)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "1").write_text('[[step]]\ncommand = "info"\nstore = "a"\n')  # `run` reads it.
    line = []
    for given in (each for each in typed.values() if each.required):
        line += [given.opts[0], "1"] if given.param_type_name == "option" else ["1"]
    with pytest.raises(Called) as call:
        cli(*words, *line)
    (passed,) = call.value.args
    assert passed.keys() == parameters.keys()
    for name in {name for name, given in typed.items() if not given.required} - saved:
        assert plain(passed[name]) == plain(parameters[name].default), name
