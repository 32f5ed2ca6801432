"""Checks the simulation options and the measures that a caller names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from hysq import InputError
from hysq.messages import show, suggest
from sim.options import Options
from validation.solvers.answers import KNOWN

#: The options that shape a simulation's result.
RUN_OPTIONS = ("seed", "engine", "precision", "replications", "horizon", "warmup", "budget", "confidence")


def checked_options(options: Mapping[str, Any]) -> Options:
    """The options of a steady-state simulation."""
    known = (*RUN_OPTIONS, "workers", "scheduler", "progress")
    for name in options.keys() - known:
        raise InputError(f"{name} = {show(options[name])}: there is no such option. {suggest(name, known)}")
    return Options(**options)


def given(options: Options) -> dict[str, Any]:
    """Those of `RUN_OPTIONS` that are not at their defaults."""
    defaults = {field.name: field.default for field in fields(Options)}
    return {name: value for name in RUN_OPTIONS if (value := getattr(options, name)) != defaults[name]}


def checked_measures(measures: str | Sequence[str] | None) -> list[str]:
    names = [measures] if isinstance(measures, str) else list(dict.fromkeys(measures or ()))
    for name in names:
        if name not in KNOWN:
            raise InputError(f"measure = {show(name)}: there is no such measure. {suggest(str(name), KNOWN)}")
    return names
