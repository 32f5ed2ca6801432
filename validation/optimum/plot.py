"""Draws the trade-off between servers and response time, and what each policy costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from validation.optimum.policies import Policy
from validation.report.style import BLUE, GREEN, GREY, ORANGE, RED, panels

if TYPE_CHECKING:
    from validation.optimum.result import Optimum

_MARKS = {
    "best": (GREEN, "*", 15),
    "nearest miss": (RED, "X", 9),
    "yours": (ORANGE, "D", 7),
    "fixed pool": (GREY, "s", 7),
}


def plot(optimum: Optimum) -> Figure:
    figure, (trade, bars) = panels(1, 2, 4.2, width_ratios=(5, 3))
    _trade_off(trade, optimum)
    _costs(bars, optimum)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def _places(policies: Sequence[Policy]) -> list[list[float]]:
    timed = [policy.measures for policy in policies if "mean_response" in policy.measures]
    return [[measures[name] for measures in timed] for name in ("mean_servers", "mean_response")]


def _trade_off(ax: Any, optimum: Optimum) -> None:
    ax.plot(*_places(optimum.trade_off), ".-", color=BLUE, linewidth=1, markersize=4, label="best trade-offs found")
    ax.plot(*_places(optimum.pools), "s:", color=GREY, linewidth=0.8, markersize=4, mfc="white", label="fixed pools")
    for name, policy in optimum.policies.items():
        colour, marker, size = _MARKS[name]
        text = "best fixed pool" if name == "fixed pool" else name
        ax.plot(*_places([policy]), marker, color=colour, markersize=size, mec="white", mew=0.6, label=text)
    for limit in optimum.limits:
        name, _, bound = limit.split()
        if name in ("mean_servers", "mean_response") and float(bound) > 0:
            line = ax.axvline if name == "mean_servers" else ax.axhline
            line(float(bound), color=RED, linestyle="--", linewidth=1, label=limit)
    if any(_places([*optimum.policies.values()])):
        ax.set_yscale("log")
        low, high = ax.get_ylim()
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
        if high < 5 * low:
            ax.set_yscale("linear")
    ax.set_xlabel("mean_servers")
    ax.set_ylabel("mean_response")


def _costs(ax: Any, optimum: Optimum) -> None:
    for name, policy in optimum.policies.items():
        if policy.value is not None:
            text = name + "\n(misses a limit)" * (bool(policy.missed) and name != "nearest miss")
            bar = ax.barh(text, policy.value, 0.55, color=_MARKS[name][0], alpha=0.45 if policy.missed else 1)
            ax.bar_label(bar, fmt="%.5g", padding=3, fontsize=9)
    ax.invert_yaxis()
    ax.margins(x=0.3, y=0.15)
    ax.grid(axis="y", visible=False)
    ax.set_xlabel(optimum.objective)
