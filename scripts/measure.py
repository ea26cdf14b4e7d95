"""Wall time and peak memory of whole packctl processes, for scripts/bench. It needs GNU time."""

import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

PROFILE = str(Path(__file__).resolve().parent.parent / "profiles" / "raj240080-4s.toml")


@dataclass(order=True)
class Cost:
    seconds: float
    megabytes: float


def measure(packctl: Path, folder: Path, *arguments: str) -> Cost:
    # A child of this interpreter would inherit its peak memory, so a small program starts it.
    memory = folder / "memory"
    start = time.monotonic()
    subprocess.run(
        ["/usr/bin/time", "-f", "%M", "-o", memory, packctl, *arguments],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        check=True,
    )
    return Cost(time.monotonic() - start, int(memory.read_text()) / 1024)


def slots(packctl: Path, folder: Path) -> bool:
    def station(count: int) -> Cost:
        buses = (f'[[slot]]\nbus = "sim:blank,realtime,seed={seed}"\n' for seed in range(count))
        (folder / "station.toml").write_text("".join(buses))
        (folder / "units.csv").write_text("serial\n" + "".join(f"SN{count}-{unit}\n" for unit in range(count)))
        return measure(
            packctl, folder, "provision", PROFILE, "--station", "station.toml", "--units", "units.csv", "--yes"
        )

    one, many = station(1), station(64)
    ratio = many.seconds / one.seconds
    print(f"64 slots: {many.seconds:.2f} s = {ratio:.3f} x one slot's {one.seconds:.2f} s, in {many.megabytes:.0f} MB")
    return ratio <= 1.15 and many.megabytes < 100


def fill(packctl: Path, folder: Path, count: int) -> str:
    """Makes a folder of `count` records of as many packs, and gives its name."""
    measure(packctl, folder, "provision", PROFILE, "--bus", "sim:blank", "--serial", str(count), "--yes")
    record = json.loads(next((folder / "records").glob("*.json")).read_text())
    noise = random.Random(1)
    records = folder / str(count)
    records.mkdir()
    for unit in range(count):
        record["id"] = record["serial"] = f"SN{unit:07}"
        record["identity"]["calibration"] = f"{noise.getrandbits(96):024x}"
        record["measurements"][0]["value"] = round(noise.gauss(0, 1), 2)
        (records / f"{unit}.json").write_text(json.dumps(record, indent=2))
    return records.name


def records(packctl: Path, folder: Path) -> bool:
    def provision(name: str, serial: int) -> float:
        arguments = ["--bus", "sim:blank", "--records", name, "--serial", f"NEW{serial}", "--yes"]
        return measure(packctl, folder, "provision", PROFILE, *arguments).seconds

    full = fill(packctl, folder, 100_000)
    indexing = provision(full, 0)
    # In turns, and in virtual time, so that the pack's own seconds hide nothing.
    rounds = [(provision(f"empty{serial}", serial), provision(full, serial)) for serial in range(1, 102)]
    none, many = (statistics.median(times) * 1e3 for times in zip(*rounds, strict=True))
    print(
        f"records: a pack takes {many:.1f} ms with 100,000 = {many / none:.2f} x none; indexing took {indexing:.1f} s"
    )
    return bool(many <= 1.1 * none)


def report(packctl: Path, folder: Path) -> bool:
    def on(count: int) -> Cost:
        fill(packctl, folder, count)
        # The best of three, so that both sizes are read from the page cache.
        return min(
            measure(packctl, folder, "report", str(count), "--html", "r.html", "--csv", "r.csv") for _ in range(3)
        )

    small, large = on(10_000), on(100_000)
    ratio = large.seconds / small.seconds
    print(f"report: 100,000 records take {large.seconds:.2f} s = {ratio:.1f} x 10,000, in {large.megabytes:.0f} MB")
    return ratio <= 12 and large.megabytes < 200


def watch(packctl: Path, folder: Path) -> bool:
    def peak(count: int, runs: int) -> list[float]:
        return [measure(packctl, folder, "--bus", "sim", "watch", "--count", str(count)).megabytes for _ in range(runs)]

    # Address-space randomisation moves the peak by some pages from run to run.
    few, many = peak(1000, 20), peak(1_000_000, 1)[0]
    print(f"watch: 1,000,000 samples peak at {many:.2f} MB; 1,000 at {min(few):.2f} to {max(few):.2f} MB")
    return many <= max(few) + (max(few) - min(few))


def main() -> int:
    figure = {"slots": slots, "records": records, "report": report, "watch": watch}[sys.argv[2]]
    with tempfile.TemporaryDirectory() as folder:
        return 0 if figure(Path(sys.argv[1]).resolve(), Path(folder)) else 1


if __name__ == "__main__":
    sys.exit(main())
