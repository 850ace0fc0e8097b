"""A function's docstring as help for a terminal."""

import re
from collections.abc import Mapping

from ionodask.core.command_functions import SHARED_OPTIONS

#: What stands for a value where the docstring does not say: by name, or else the name itself.
_PLACEHOLDERS = {
    "start": "DATE",
    "end": "DATE",
    "mission": "NAME",
    "profiles": "NAME",
    "maps": "PRODUCT",
    "quality": "good|all",
    "near": "LAT,LON,KM",
    "where": "NAME=LOW:HIGH",
    "scheduler": "ADDRESS",
}
_SECTION = re.compile(r"^(?:Args|Returns?|Raises|Examples?|References|Notes?):$|^Returns ", re.M)
_ARGS = re.compile(r"^Args:\n((?: +.*\n?)*)", re.M)
_ENTRY = re.compile(r"^ {4}\**(\w+)(?: \((.*?)\))?:(.*(?:\n {5,}.*)*)", re.M)


class Docstring:
    """Google's style, in which `cell (DEGREES): The size of a cell.` describes a parameter.

    The brackets hold what stands for the value, or `Python only`. A sentence that starts with
    `In Python` is not for a terminal.
    """

    def __init__(self, text: str, flags: Mapping[str, str] | None = None) -> None:
        """`flags` says how each parameter is spelt on the command line."""
        self._text, self._flags = text, flags or {}
        entries = _ENTRY.findall("".join(_ARGS.findall(text)))
        self._entries = {name: (placeholder, about) for name, placeholder, about in entries}

    @property
    def summary(self) -> str:
        return self.description.partition("\n\n")[0]

    @property
    def description(self) -> str:
        """The paragraphs before the first section."""
        paragraphs = _SECTION.split(self._text)[0].strip().split("\n\n")
        return "\n\n".join(filter(None, map(self.for_terminal, paragraphs)))

    def is_python_only(self, name: str) -> bool:
        return (self.placeholder(name) or "").lower() == "python only"

    def placeholder(self, name: str) -> str | None:
        return self._entries.get(name, ("", ""))[0] or _PLACEHOLDERS.get(name)

    def about(self, name: str) -> str:
        """A parameter's own line, or else the shared one, or else the sentences that name it."""
        if name in self._entries:
            return self.for_terminal(self._entries[name][1])
        naming = " ".join(each for each in _sentences(self._text) if f"`{name}`" in each)
        return self.for_terminal(SHARED_OPTIONS.get(name, naming))

    def for_terminal(self, text: str) -> str:
        kept = [each for each in _sentences(text) if not each.startswith("In Python")]
        return " ".join(map(self._without_backticks, kept))

    def _without_backticks(self, sentence: str) -> str:
        def spelt(word: re.Match[str]) -> str:
            # In a list of quoted words, a parameter's name is a value: `year` or `mission`.
            before, after = sentence[: word.start()], sentence[word.end() :]
            listed = re.search("`(,| or| and) $", before) or re.match("(,| or| and) `", after)
            return word[1] if listed else self._flags.get(word[1], word[1])

        return re.sub("`([^`]*)`", spelt, sentence)


def _sentences(text: str) -> list[str]:
    return re.split(r"(?<=\.) ", " ".join(text.split()))
