"""The map products, and their assessment."""

import pandas as pd

from ionodask.analysis.assess import assess
from ionodask.core.errors import IonodaskError
from ionodask.plots.map_figures import rms, vtec
from ionodask.plots.report_page import Section
from ionodask.plots.result_figures import assessment
from ionodask.store.reader import Store

_ASSESSMENTS = {
    "grid": (
        "On their own grid",
        "Each node against the mean of its neighbours, in TECU: smoothness, not accuracy.",
    ),
    "ionosondes": (
        "Against pairs of ionosondes",
        "foF2 carried from one station to another by the ratio of VTEC.",
    ),
    "positioning": (
        "In positioning",
        "Kinematic single-frequency positions against the static one.",
    ),
}
_HEADINGS = {
    "grid": {"mae": "MAE (TECU)", "rms": "RMS (TECU)"},
    "ionosondes": {
        "rms": "RMS (MHz)",
        "nrms": "relative RMS (%)",
        "improvement": "improvement (%)",
        "distance": "distance (km)",
    },
    "positioning": {
        "rms_3d": "3-D RMS (m)",
        "rms_horizontal": "horizontal (m)",
        "rms_vertical": "vertical (m)",
        "improvement": "gain on Klobuchar (%)",
        "rms_improvement": "gain from the RMS (%)",
    },
}


def maps(store: Store, given: list[tuple[str, pd.DataFrame]]) -> Section:
    """`given` are results of `assess`, each with its kind. The other kinds are computed."""
    section, held = Section("Maps"), bool(store.names("maps"))
    if held:
        with section.explaining():
            section.figure(vtec(store), "The middle map of each product.")
        with section.explaining():
            section.figure(rms(store), "The error that each product states for that map.")
    for kind, (heading, caption) in _ASSESSMENTS.items():
        tables = [table for each, table in given if each == kind]
        possible = kind == "grid" or (kind == "ionosondes" and len(store.names("ionosondes")) > 1)
        if tables or (held and possible):
            section.heading(heading)
            with section.explaining():
                for number, table in enumerate(tables or [assess(kind, store)], 1):
                    if table.empty:
                        raise IonodaskError(
                            table.attrs.get("message", "there is nothing to compare")
                        )
                    section.figure(assessment(table), caption)
                    title = f"Ranking {heading[0].lower()}{heading[1:]}" + f" ({number})" * (
                        number > 1
                    )
                    section.table(title, _readable(kind, table), f"assess {kind}")
    return section


def _readable(kind: str, table: pd.DataFrame) -> pd.DataFrame:
    if kind == "grid" and (table["region"] == "global").any():
        table = table[table["region"] == "global"]
    if "note" in table and not table["note"].any():
        table = table.drop(columns="note")
    return table.rename(columns=lambda name: _HEADINGS[kind].get(name, name.replace("_", " ")))
