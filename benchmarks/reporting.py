"""What the benchmarks print their results with."""

import resource
import sys


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*titles: object) -> None:
    """Begin a Markdown table."""
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))


def peak_megabytes() -> int:
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit // 10**6
