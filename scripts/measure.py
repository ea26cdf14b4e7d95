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

# The readout of tests/rig/guest/speed.py: 50 words of a 10-cell RAJ240100.
WORDS = [0x08, 0x09, 0x0A, 0x0D, 0x0F, 0x10, 0x14, 0x15, 0x16, 0x1F, 0x25, 0x5C, 0x5F]
READOUT = [*WORDS, *range(0x30, 0x3A), *range(0x41, 0x4D), *range(0x60, 0x6A), *range(0x71, 0x76)]
BIT_US = 10  # at 100 kHz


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


@dataclass
class Transaction:
    written: bytes
    read: int
    microseconds: int
    """Since the end of the one before, so with any wait between them."""

    def bits(self) -> int:
        """START, repeated START and STOP; and nine for each byte, the two addresses included."""
        return 3 + 9 * (2 + len(self.written) + self.read)


def transactions(trace: Path) -> list[Transaction]:
    entries = [entry for entry in map(json.loads, trace.read_text().splitlines()) if "write" in entry]
    starts = [0, *(entry["us"] for entry in entries[:-1])]
    return [
        Transaction(bytes.fromhex(entry["write"]), entry["read"], entry["us"] - start)
        for entry, start in zip(entries, starts, strict=True)
    ]


def startup(packctl: Path, folder: Path) -> bool:
    read: list[str | Path] = [packctl, "--bus", "sim:chip=raj240100,cells=10", "read", *map(hex, READOUT)]

    def milliseconds(*more: str) -> float:
        start = time.perf_counter()
        subprocess.run([*read, *more], cwd=folder, stdout=subprocess.DEVNULL, check=True)
        return (time.perf_counter() - start) * 1e3

    milliseconds("--trace", "read.jsonl")
    traced = transactions(folder / "read.jsonl")
    # The last read of each code is the readout. Every other transaction counts against packctl.
    last = {each.written: each for each in traced}
    words = [last[bytes([code])] for code in READOUT]
    if any(word.microseconds != word.bits() * BIT_US for word in words):
        sys.exit("startup: the trace's words do not take their time at 100 kHz")
    readout = sum(word.microseconds for word in words) / 1e3
    identifying = sum(each.microseconds for each in traced) / 1e3 - readout

    # The simulator's bus takes no wall time, so a whole process bounds its start-up from above.
    runs = [milliseconds() for _ in range(201)]
    starting = statistics.median(runs)
    share = (starting + identifying) / readout
    print(
        f"startup: {starting:.2f} ms of process (best {min(runs):.2f}) and {identifying:.2f} ms for "
        f"{len(traced) - len(words)} identifying transactions add {share * 100:.1f} % "
        f"to {len(words)} words' {readout:.2f} ms at 100 kHz"
    )
    return share <= 0.30


def main() -> int:
    figure = {"slots": slots, "records": records, "report": report, "watch": watch, "startup": startup}[sys.argv[2]]
    with tempfile.TemporaryDirectory() as folder:
        return 0 if figure(Path(sys.argv[1]).resolve(), Path(folder)) else 1


if __name__ == "__main__":
    sys.exit(main())
