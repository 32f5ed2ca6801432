"""The look that all plots share."""

from __future__ import annotations

import base64
import io
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

# Told apart with any colour vision, and in grey.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#00795a", "#c4380b", "#666666"
VERDICT_STYLES = {"confirmed": (GREEN, "o"), "differs": (RED, "X"), "inconclusive": (ORANGE, "s")}


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Any]]:
    """A figure of the page's width, and its axes in reading order."""
    figure = Figure(figsize=(8.4, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#e8e8e8", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.tick_params(labelsize=9)
    return figure, axes


def literal(text: str) -> str:
    """A user's text, which matplotlib must not read as a formula or as a hidden legend entry."""
    return "\u200b" * text.startswith("_") + text.replace("$", r"\$")


def data_uri(figure: Figure) -> str:
    """The figure as an SVG that an <img> holds in itself."""
    svg = io.BytesIO()
    with rc_context({"svg.hashsalt": "hysq"}):
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
