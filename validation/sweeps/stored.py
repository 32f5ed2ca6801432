"""A report with one plot and one table, which is written to a folder."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hysq.files import PathLike, refuse_overwrite, replacing, write_csv, write_text
from hysq.results import SCHEMA
from validation.records import Context
from validation.results import REPORT_FILES

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FILES = (*REPORT_FILES, "plot.png")


class StoredReport(Context):
    """The base of the results of a sweep and of an optimisation."""

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for strict JSON."""
        data = self.model_dump(mode="json", exclude={"sample_path"})
        return {"schema": SCHEMA} | {key: data[key] for key in sorted(data, key=Context.model_fields.__contains__)}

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
