"""Credentials stay in the environment: a run description is printed, logged and shared."""

import re
from collections.abc import Mapping
from typing import Any

from ionodask.core.errors import IonodaskError

_NAME = r"\w*(?:SECRET|PASSW(?:OR)?D|TOKEN|ACCESS_KEY|API_KEY)\w*(?<!_FILE)"
_SECRET = re.compile(
    rf"""
    ://[^/\s]*@ | ://[^/\s:]+:(?!\d+/)\S+@           # a login in a URL
    | [?&][\w-]*(?:signature|credential|token)=      # a signed URL
    | \b{_NAME}=["']?[^$`\s"']                       # a shell variable set to a literal
    | \$\{{{_NAME}\}}
    """,
    re.IGNORECASE | re.VERBOSE,
)


def refuse_secrets(value: Any, origin: str) -> None:
    """Raise if a string anywhere in `value` holds a credential, without repeating it."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            refuse_secrets(item, f"{origin}: {key}")
    elif isinstance(value, list):
        for item in value:
            refuse_secrets(item, origin)
    elif isinstance(value, str) and _SECRET.search(value):
        raise IonodaskError(
            f"{origin}: this holds a credential, which would end up in logs; export the AWS_* "
            "variables before the run, or put an archive's login in ~/.netrc"
        )


def is_secret_name(name: str) -> bool:
    """Whether an environment variable of this name holds a credential."""
    return re.fullmatch(_NAME, name, re.IGNORECASE) is not None
