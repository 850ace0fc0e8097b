"""Names for stations and satellites whose files give none, or none that a group can have."""

import re
from pathlib import PurePath


def group_name(text: str) -> str:
    """`São Luís (MA)` as `São_Luís_MA`."""
    return re.sub(r"[^\w.+-]+", "_", text).strip("_.+-")[:80] or "unnamed"


def name_from_file(file_name: str, notices: list[str]) -> str:
    """The file's stem, with a notice."""
    name = group_name(PurePath(re.sub(r"\.(gz|bz2|Z|xz)$", "", file_name)).stem)
    notices.append(f"stored as {name!r}, after the file; --name gives another name")
    return name
