"""How large a campaign's store will be, to within a factor of about two."""

from collections.abc import Sequence

from ionodask.campaign.steps import Step


def describe_size(steps: Sequence[Step]) -> str:
    return ""
