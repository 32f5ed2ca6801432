"""Time and peak memory of reading a trace, up to ten million rows: `python benchmarks/traces.py [ROWS]`.

Each file is read in a fresh process. Time is CPU time without imports, and memory is the whole process's peak.
"""

import gzip
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

BLOCK = 100_000
START = np.datetime64("2024-01-20T00:00:00.000000")


def iso_rows(seconds, work):
    stamps = np.datetime_as_string(START + (seconds * 1e6).astype("timedelta64[us]"))
    return map("{},{:.3f}\n".format, stamps.tolist(), work.tolist())


def european_rows(seconds, work):
    return (
        f"{row[8:10]}/{row[5:7]}/{row[:4]} {row[11:].replace(',', ';').replace('.', ',')}"
        for row in iso_rows(seconds, work)
    )


def json_rows(seconds, work):
    return map('{{"time": {:.6f}, "work": {:.3f}}}\n'.format, seconds.tolist(), work.tolist())


#: The file's name, its header and its rows.
FORMATS = {
    "CSV, ISO dates": ("iso.csv", "time,work\n", iso_rows),
    "CSV, day-first dates and decimal commas": ("european.csv", "time;work\n", european_rows),
    "JSON Lines, gzipped": ("log.jsonl.gz", "", json_rows),
}


def write(path, header, make_rows, rows):
    rng = np.random.default_rng(1)
    with gzip.open(path, "wt", compresslevel=1) if path.suffix == ".gz" else open(path, "w") as file:
        file.write(header)
        for first in range(0, rows, BLOCK):
            size = min(BLOCK, rows - first)
            # Rows are slightly out of order, as in a log that is written when requests end.
            seconds = (first + np.arange(size) + 3 * rng.random(size)) / 100
            file.writelines(make_rows(seconds, rng.exponential(1.0, size)))


def measure(path):
    from hysq.traces.description import TraceFile
    from hysq.traces.reading import read_trace

    began = time.process_time()
    jobs = len(read_trace(TraceFile(file=str(path), service="work")).times)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return jobs, time.process_time() - began, peak


def main(most_rows):
    print("| File | Rows | Seconds | µs a row | Peak memory, MB |\n|---|--:|--:|--:|--:|")
    for label, (name, header, make_rows) in FORMATS.items():
        for rows in (most_rows // 10, most_rows):
            with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                write(Path(folder) / name, header, make_rows, rows)
                jobs, seconds, peak = fresh.submit(measure, Path(folder) / name).result()
            assert jobs == rows
            print(f"| {label} | {rows:,} | {seconds:.1f} | {seconds / rows * 1e6:.2f} | {peak / 1e6:.0f} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)
