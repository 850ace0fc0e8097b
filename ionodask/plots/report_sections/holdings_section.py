"""What was ingested, and what was rejected. Both are from what `info` returns."""

from typing import Any

import pandas as pd

from ionodask.plots.report_page import Section

_SERIES = {
    "maps": "Map products",
    "ionosondes": "Ionosondes",
    "insitu": "In-situ satellites",
    "grids": "NmF2 grids",
    "backgrounds": "Backgrounds of the joint retrieval",
}


def headline(summary: dict[str, Any]) -> dict[str, int]:
    """The counts at the top of the page."""
    counts = {
        "occultation": summary["occultations"],
        "day": summary["days"]["count"],
        "profile product": len(summary["profiles"]),
        "map product": len(summary["maps"]),
        "ionosonde": len(summary["ionosondes"]),
        "rejected file": len(summary["rejected"]),
    }
    return {noun + "s" * (count != 1): count for noun, count in counts.items()}


def contents(summary: dict[str, Any]) -> Section:
    """The occultations, and every time series."""
    section, days = Section("Contents"), summary["days"]
    if days["count"]:
        kinds = ", ".join(f"{count:,} as {kind}" for kind, count in summary["sources"].items())
        span = " to ".join(dict.fromkeys([days["first"], days["last"]]))
        section.text(f"{summary['occultations']:,} occultations of {span}: {kinds}.")
        missions = pd.DataFrame(summary["missions"].items(), columns=["mission", "occultations"])
        section.table("Missions", missions)
        if "sim" in summary["missions"]:
            section.note("The mission sim is simulated: its figures are not measurements.")
    else:
        section.text("The store holds no occultations.")
    for family, title in _SERIES.items():
        rows = [
            (name, count, *summary["periods"].get(f"{family}/{name}", ("", "")))
            for name, count in summary[family].items()
        ]
        if rows:
            section.table(
                title, pd.DataFrame(rows, columns=["name", "epochs", "first (UTC)", "last (UTC)"])
            )
    return section


def rejections(rejected: list[dict[str, str]]) -> Section:
    """The files that could not be read: counted by cause, and one by one."""
    section = Section("Rejected files")
    if not rejected:
        section.text("No file was rejected.")
        return section
    section.text(
        "Ingesting a repaired copy of a file completes the store, and takes it off this list."
    )
    files = pd.DataFrame(rejected, dtype=object)
    # Causes that differ only in a size or a line number are one cause.
    alike = files["reason"].groupby(files["reason"].str.replace(r"\b\d+\b", "#", regex=True))
    if alike.ngroups < len(files):
        causes = alike.agg(["size", "first"]).set_axis(["files", "cause"], axis=1)
        section.table("Causes", causes.sort_values("files", ascending=False, ignore_index=True))
    # The rarest causes first, so that a long list is cut among the common ones.
    section.table(
        "Files", files.iloc[alike.transform("size").argsort(kind="stable")], "info --json"
    )
    return section
