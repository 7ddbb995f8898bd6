"""How the time to encode blobs grows with the plan: `python -m benchmarks.blob_scale`."""

import time

from planner.config.blob import encode_blobs
from planner.model import Network, Plan, PlanNode, RelayKind, Requirement

SIZES = (1_000, 8_000, 65_000)
OFFSETS = tuple(offset for offset in range(-8, 9) if offset)


def full_tables(count: int) -> Plan:
    nodes = []
    for place in range(count):
        table = tuple(f"n{(place + offset) % count}" for offset in OFFSETS)
        nodes.append(
            PlanNode(
                f"n{place}",
                (float(place), 0.0),
                role="sensor" if place else "gateway",
                range_m=10.0,
                address=place + 1,
                sends_to=table,
                hears=table,
            )
        )
    return Plan(Requirement(), tuple(nodes), Network(0x12345678, 0x2345), RelayKind(10.0))


def main() -> None:
    print("| nodes | CPU seconds | time a node, against the smallest plan | largest blob, bytes |")
    print("| --- | --- | --- | --- |")
    first_s = 0.0
    for count in SIZES:
        plan = full_tables(count)
        start = time.process_time()
        largest = max(map(len, encode_blobs(plan).values()))
        took_s = time.process_time() - start
        first_s = first_s or took_s / count
        print(f"| {count:,} | {took_s:.2f} | {took_s / count / first_s:.1f} | {largest} |", flush=True)


if __name__ == "__main__":
    main()
