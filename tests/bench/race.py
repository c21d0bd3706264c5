"""Spindle against Linux and against the bare loop, in turns: `make bench`."""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

from bench import measure
from bench.measure import FORMATS, Times

EXEC = ("any", "exec")
SCRIPT = measure.on_each_format(measure.fsbench()) + "echo any $(/tmp/timed exec)"
CLOCK_SECONDS = 10


def print_cells(ours: Times, theirs: Times) -> None:
    ratios = {cell: ours[cell] / theirs[cell] for cell in ours if cell != EXEC}
    print("Spindle's seconds / Linux's seconds = ratio\n")
    print("| workload         |", " | ".join(f"{title:20}" for title in FORMATS.values()), "|")
    print("|---|---|---|---|")
    for workload in dict.fromkeys(workload for _, workload in ratios):
        cells = [f"{ours[cell]:.3f} / {theirs[cell]:.3f} = {ratios[cell]:.2f}"
                 for cell in ((kind, workload) for kind in FORMATS)]
        print(f"| {workload:16} |", " | ".join(cells), "|")
    worst = max(ratios, key=ratios.__getitem__)
    print(f"\ngeometric mean of {len(ratios)} ratios: {geometric_mean(ratios.values()):.2f}")
    print(f"worst: {ratios[worst]:.2f} ({' '.join(worst)})")
    print(f"200 runs of BusyBox: {ours[EXEC]:.3f} / {theirs[EXEC]:.3f} = "
          f"{ours[EXEC] / theirs[EXEC]:.2f}")


def print_limit(ours: Times, bare: dict[str, float]) -> None:
    for workload, seconds in bare.items():
        shares = ", ".join(f"{kind} {seconds / ours[kind, workload]:.0%}" for kind in FORMATS)
        print(f"{workload}: the bare loop moves {measure.LARGE_FILE_MIB / seconds:.1f} MiB/s; "
              f"of that, {shares}")


def print_start_and_clock(rounds: int) -> None:
    start = min(measure.on_host_clock("true")[0] for _ in range(rounds))
    print(f"tools/spindle run -c true: {start:.2f} s")
    seconds = measure.on_host_clock(f"sleep {CLOCK_SECONDS}")[0] - start
    print(f"{CLOCK_SECONDS} s on the guest's clock: {seconds:.2f} s on the host's")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    times: dict[str, list[Times]] = {"Spindle": [], "Linux": []}
    bare = []
    with tempfile.TemporaryDirectory(prefix="spindle-bench-") as name:
        for number in range(1, rounds + 1):
            print(f"round {number} of {rounds}", file=sys.stderr)
            for kernel, results in times.items():
                results.append(measure.in_guest(kernel, SCRIPT, measure.new_volumes(Path(name))))
            bare.append(measure.bare_loop(Path(name)))
    ours = measure.best(times["Spindle"])
    print_cells(ours, measure.best(times["Linux"]))
    print_limit(ours, measure.best(bare))
    print_start_and_clock(rounds)


if __name__ == "__main__":
    main()
