"""Print the page `docs/variables.md` from the declarations."""

from collections.abc import Iterator

from ionodask.store.schema.variable import FAMILIES, family_of


def page() -> Iterator[str]:
    """The lines of the page."""
    yield "# Variables\n"
    yield "Every variable of [the store](store.md); `python -m ionodask.store.schema` prints this."
    yield "`1e16 m-2` is TECU. A group has only the variables that apply to it."
    for name in FAMILIES:
        family = family_of(name)
        yield f"\n## `{name}/*`\n\n{family.title}.\n\n| Variable | Units | Meaning |\n|---|---|---|"
        for key, variable in family.variables.items():
            yield f"| `{key}` | {variable.units or ''} | {variable.long_name} |"


if __name__ == "__main__":
    print("\n".join(page()))
