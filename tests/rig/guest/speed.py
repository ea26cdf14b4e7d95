"""Time per 50-value readout of a 10-cell RAJ240100, as ratios to a bare ioctl loop.

Times under emulation mean little, so the contenders take turns within one boot, and each ratio is
the median over the rounds. A whole process mostly times the emulator, so it is only reported:
`scripts/bench startup` holds start-up to a target, natively.
"""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

from rig import NO_BLOCK_READ, Adapter, connect

TARGET = 1.5
ROUNDS = 7
ONE_SHOTS = 15

WORDS = [0x08, 0x09, 0x0A, 0x0D, 0x0F, 0x10, 0x14, 0x15, 0x16, 0x1F, 0x25, 0x5C, 0x5F]
CODES = [hex(code) for code in [*WORDS, *range(0x30, 0x3A), *range(0x41, 0x4D), *range(0x60, 0x6A), *range(0x71, 0x76)]]

I2CGET_LOOP = """
bus=$1 count=$2; shift 2
while [ $((count -= 1)) -ge 0 ]; do
    for code; do i2cget -y "$bus" 0x0b "$code" wp || exit; done
done
"""

SMBUS2_LOOP = """
import sys, smbus2
bus = smbus2.SMBus(int(sys.argv[1]))
bus.enable_pec()
codes = [int(code, 16) for code in sys.argv[3:]]
for _ in range(int(sys.argv[2])):
    print(*[bus.read_word_data(0x0B, code) for code in codes])
"""


def seconds(command: list[str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began


@dataclass(frozen=True)
class Contender:
    name: str
    command: Callable[[str], list[str]]
    """Takes the number of readouts."""
    readouts: int = 30

    def seconds_per_readout(self) -> float:
        """The difference between two counts leaves start-up out."""
        return (seconds(self.command(str(1 + self.readouts))) - seconds(self.command("1"))) / self.readouts


def report(name: str, times: list[float], floors: list[float]) -> float:
    ratios = [taken / floor for taken, floor in zip(times, floors, strict=True)]
    ratio, milliseconds = statistics.median(ratios), statistics.median(times) * 1000
    print(f"  {name:<16} {milliseconds:8.1f} ms {ratio:7.2f} x   ({min(ratios):.2f} to {max(ratios):.2f})")
    return ratio


def main() -> int:
    adapter = Adapter.with_funcs(NO_BLOCK_READ)
    bus = str(adapter.number)
    packctl = ["packctl", "--bus", adapter.device, "--chip", "raj240100"]
    bare = Contender("bare ioctl loop", lambda count: ["rig-bare-loop", adapter.device, count, *CODES])
    watch = Contender("packctl watch", lambda count: [*packctl, "watch", *CODES, "--interval", "0", "--count", count])
    smbus2 = Contender("smbus2 script", lambda count: ["python3", "-Bc", SMBUS2_LOOP, bus, count, *CODES])
    i2cget = Contender("i2cget loop", lambda count: ["sh", "-c", I2CGET_LOOP, "sh", bus, count, *CODES], readouts=1)
    contenders = [bare, watch, smbus2, i2cget]
    read = [*packctl, "read", *CODES]

    connect("chip=raj240100,cells=10")
    # A first run fills the page cache and the emulator's cache of translated code.
    for command in [read, *(contender.command("1") for contender in contenders)]:
        seconds(command)

    print(f"One readout of {len(CODES)} words with PEC, start-up left out; median of {ROUNDS} rounds:")
    rounds = [{each: each.seconds_per_readout() for each in contenders} for _ in range(ROUNDS)]
    floors = [times[bare] for times in rounds]
    ratios = {each: report(each.name, [times[each] for times in rounds], floors) for each in contenders}

    print(f"A whole process that reads them once, with no target; median of {ONE_SHOTS} runs:")
    commands = {"packctl read": read, **{each.name: each.command("1") for each in (bare, smbus2, i2cget)}}
    shots = [{name: seconds(command) for name, command in commands.items()} for _ in range(ONE_SHOTS)]
    floors = [times[bare.name] for times in shots]
    for name in commands:
        report(name, [times[name] for times in shots], floors)

    met = ratios[watch] <= TARGET
    print(f"packctl {'meets' if met else 'misses'} its target of at most {TARGET} x for each further readout")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
