"""A program or a shell script written against release 6fd8cbc keeps working.

Names, optional parameters and flags may be added; none may go, move or change its default.
"""

import functools
import inspect
import tomllib
from pathlib import Path

import pytest

import ionodask
from ionodask.core.options import as_names

RELEASED = tomllib.loads(Path(__file__).with_name("released_interface.toml").read_text())

#: Two values of each type, as typed and as the function must get them.
SAMPLES = {
    "text": {"a": "a", "b": "b"},
    "int": {"3": 3, "4": 4},
    "float": {"-2.5": -2.5, "-inf": -float("inf")},
}
#: Texts that the command line itself reads: what is typed, and what the function gets.
PARSED = {
    "--rms-offset": (["--rms-offset", "a=1", "--rms-offset", "b=2.5"], {"a": 1.0, "b": 2.5}),
    "--counts": (["--counts", "1,2 4"], [1, 2, 4]),
}


def function_of(name):
    return functools.reduce(getattr, name.replace(".", " ").split(), ionodask)


def released_parameters(name):
    return inspect.signature(
        eval(f"lambda {RELEASED['functions'][name.replace(' ', '.')][1:-1]}: None")
    ).parameters


def test_names():
    assert set(RELEASED["names"]) <= set(ionodask.__all__)
    assert all(hasattr(ionodask, name) for name in RELEASED["names"])
    assert issubclass(ionodask.IonodaskError, Exception)


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_functions(name):
    before, now = released_parameters(name), inspect.signature(function_of(name)).parameters
    for key, old in before.items():
        assert (now[key].kind, now[key].default) == (old.kind, old.default), key
    in_order = [key for key, old in before.items() if old.kind is not old.KEYWORD_ONLY]
    assert list(now)[: len(in_order)] == in_order
    for new in (now[key] for key in now.keys() - before.keys()):
        assert new.default is not new.empty or new.kind in (new.VAR_POSITIONAL, new.VAR_KEYWORD)


class Called(Exception):
    pass


def plain(value):
    """One value is a list of one, and no values are None."""
    if isinstance(value, str | Path):
        return as_names(str(value)) or None
    if isinstance(value, list | tuple):
        return [each for item in value for each in plain(item)] or None
    return [value] if isinstance(value, int | float) else value


def example(flag, released):
    """Words that use an argument or option to the full, and the value that they stand for."""
    kind = released["type"]
    if kind == "text" and flag in PARSED:
        return PARSED[flag]
    if kind == "flag":
        return [flag], True
    samples = {each: each for each in kind} if isinstance(kind, list) else SAMPLES[kind]
    typed = list(samples)[: 2 if released.get("repeatable") else released.get("values", 1)]
    value = [samples[each] for each in typed]
    if not flag.startswith("--"):
        return typed, value
    if "values" in released:
        return [flag, *typed], value
    return [word for each in typed for word in (flag, each)], value


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_commands(name, cli, monkeypatch, tmp_path):
    flags = {flag: each for flag, each in RELEASED["commands"][name].items() if flag != "--json"}
    keys = {flag: flag.lstrip("-").replace("-", "_").lower() for flag in flags}
    signature = inspect.signature(function_of(name))

    def record(*arguments, **options):
        bound = signature.bind(*arguments, **options)
        bound.apply_defaults()
        raise Called(bound.arguments)

    def passed(*words):
        with pytest.raises(Called) as call:
            cli(*name.split(), *words)
        return {key: plain(call.value.args[0][key]) for key in keys.values()}

    *group, leaf = name.split()
    monkeypatch.setattr(function_of(" ".join(group)), leaf, record)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a").write_text('[[step]]\ncommand = "info"\nstore = "a"\n')  # `run` reads it.

    required = {flag: example(flag, each) for flag, each in flags.items() if "required" in each}
    least = [word for words, _ in required.values() for word in words]
    expected = {}
    for flag, each in flags.items():
        default = each.get("default", released_parameters(name)[keys[flag]].default)
        expected[keys[flag]] = plain(required[flag][1] if flag in required else default)
    assert passed(*least) == expected

    for flag, each in flags.items():
        words, value = example(flag, each)
        if flag not in required:
            assert passed(*least, *words) == expected | {keys[flag]: plain(value)}, flag
        for alias in each.get("also", ()):
            if each["type"] == "flag":
                assert passed(*least, alias) == expected | {keys[flag]: [False]}
            else:
                assert passed(*least, alias, "b") == expected | {keys[flag]: ["b"]}


def test_flags_that_only_say_what_to_print(cli):
    assert "--json" in cli("info", "-h").out
    assert cli("--version").out == f"ionodask {ionodask.__version__}\n"
