"""Time and memory of validation as a K7 trace grows: `python -m benchmarks.validate_scale`."""

import csv
import tempfile
import time
import tracemalloc
from pathlib import Path

from benchmarks.surveys import Radio, disc_plan, scattered_nodes, write_trace
from planner.checks.measured import validate
from planner.inputs.links.reading import read_links

CASES = ((50, 100_000), (50, 1_000_000), (500, 1_000_000))  # nodes, rows


def measure(path: Path, nodes: int, rows: int) -> str:
    radio = Radio()
    plan = disc_plan(scattered_nodes(nodes, 20 * nodes**0.5, seed=1), radio.range_m)
    rows = write_trace(path, plan, radio, rows)

    tracemalloc.start()  # slows everything, so it has a pass of its own, which also warms the kernels
    measured = read_links(path)
    validate(plan, measured)
    peak_mib = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()

    start = time.process_time()
    with path.open() as file:
        sum(1 for _ in csv.reader(file))
    split_s = time.process_time() - start
    start = time.process_time()
    validate(plan, read_links(path))
    whole_s = time.process_time() - start
    return (
        f"| {rows:,} | {nodes} | {len(measured.links):,} | {whole_s:.1f} | {whole_s / split_s:.0f} "
        f"| {peak_mib:.1f} |"
    )


def main() -> None:
    print("| rows | nodes | links heard | CPU seconds | times a bare `csv.reader` pass | peak MiB |")
    print("| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trace.k7"
        measure(path, 10, 1000)  # so that no case pays for loading the libraries
        for nodes, rows in CASES:
            print(measure(path, nodes, rows), flush=True)


if __name__ == "__main__":
    main()
