"""A report with one plot and one table, which is written to a folder and read back."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import ValidationError

from hysq import InputError, Scenario
from hysq.files import PathLike, read_text, refuse_overwrite, replacing, write_csv, write_text
from hysq.results import SCHEMA
from hysq.storage import as_toml, printable
from validation.context import Origin
from validation.records import Context
from validation.results import MAX_RESULT_BYTES, REPORT_FILES
from validation.sweeps.fingerprints import versions

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FILES = (*REPORT_FILES, "plot.png")


def context(scenario: Scenario, origin: Origin, command: str) -> dict[str, Any]:
    """The fields of a `Context`."""
    data = printable(scenario.to_dict())
    described = {"scenario": data, "scenario_text": as_toml(data), "versions": versions()}
    return {"name": scenario.name or origin.name, "command": command, **described}


class StoredReport(Context):
    """The base of the results of a sweep and of an optimisation."""

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for strict JSON."""
        data = self.model_dump(mode="json", exclude={"sample_path"})
        return {"schema": SCHEMA} | {key: data[key] for key in sorted(data, key=Context.model_fields.__contains__)}

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read back a report.json, or the output of the command with --json."""
        text, remedy = read_text(path, MAX_RESULT_BYTES), "Give a report.json of this kind, as hysq wrote it."
        try:
            report = cls.model_validate_json(text)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(
                f"{path}: {'.'.join(map(str, first['loc'])) or 'JSON'}: {first['msg']}. {remedy}"
            ) from None
        if (found := json.loads(text).get("schema")) != SCHEMA:
            raise InputError(f"{path} has schema = {found!r}, and this hysq reads {SCHEMA}. {remedy}")
        return report

    def _write(self, folder: PathLike, template: Path, figure: Figure, frame: pd.DataFrame) -> Path:
        from validation.report.writing import TEMPLATES

        page, data, table, picture = paths = [Path(folder) / name for name in FILES]
        for path in paths:
            refuse_overwrite(path, [self.scenario["arrivals"].get("file")])
        html = TEMPLATES.from_string(template.read_text(encoding="utf-8")).render(report=self, plot=figure)
        write_text(data, json.dumps(self.to_dict(), allow_nan=False) + "\n")
        write_csv(table, frame)
        with replacing(picture) as scratch:
            figure.savefig(scratch, dpi=150)
        write_text(page, html)
        return page
