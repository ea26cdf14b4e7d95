"""What the jobs in the guest share: the adapters, the pack behind them, and running programs."""

import json
import os
import subprocess
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from smbus2 import SMBus  # type: ignore[import-not-found, unused-ignore]

Json = dict[str, Any]

# I2C_FUNCS of the three adapters.
FULL = 0x0FFF8009
NO_BLOCK_READ = 0x0EFF0009
BYTES_AND_WORDS = 0x007F0000

LONGEST_COMMAND_S = 240
START_UP_S = 1.0


class Failed(Exception):
    """A check did not hold."""


def expect(found: object, wanted: object, what: str) -> None:
    if found != wanted:
        raise Failed(f"{what} is {found!r}, not {wanted!r}")


def expect_near(found: float, wanted: float, tolerance: float, what: str) -> None:
    if abs(found - wanted) > tolerance:
        raise Failed(f"{what} is {found}, not within {tolerance} of {wanted}")


def ask_host(**request: object) -> Json:
    """Sends a line to the responder: a bench request, `connect` or `peek`."""
    path = os.environ.get("RIG_PORT", "/dev/ttyS1")
    with open(os.open(path, os.O_RDWR | os.O_NOCTTY), "r+b", buffering=0) as port:
        port.write(json.dumps(request).encode() + b"\n")
        reply: Json = json.loads(port.readline())
    expect(reply.get("error"), None, f"the host's error for {request}")
    return reply


def connect(options: str) -> None:
    """Puts a new simulated pack on every adapter, and lets it start."""
    ask_host(op="connect", options=options)
    time.sleep(START_UP_S)


def peek(address: int, length: int) -> bytes:
    return bytes(ask_host(op="peek", address=address, length=length)["bytes"])


@dataclass(frozen=True)
class Adapter:
    number: int
    preload: str = ""
    # What packctl is given in place of the i2c-dev node.
    bus: str = ""

    @staticmethod
    def with_funcs(funcs: int) -> "Adapter":
        """Bus numbers depend on the order in which USB devices turn up, so go by what each declares."""
        for node in Path("/dev").glob("i2c-*"):
            number = int(node.name.removeprefix("i2c-"))
            with SMBus(number) as bus:
                if bus.funcs == funcs:
                    return Adapter(number)
        raise Failed(f"no adapter declares {funcs:#010x}")

    @property
    def device(self) -> str:
        return self.bus or f"/dev/i2c-{self.number}"

    def smbus_only(self) -> "Adapter":
        """The same adapter with plain I2C hidden and refused; see smbus_only.rs."""
        return replace(self, preload="/rig/lib/librig_smbus_only.so")

    def run(self, *command: str, status: int = 0, user: int | None = None) -> str:
        done = subprocess.run(
            command,
            env={**os.environ, "LD_PRELOAD": self.preload},
            cwd="/tmp",
            user=user,
            group=user,
            capture_output=True,
            text=True,
            timeout=LONGEST_COMMAND_S,
            check=False,
        )
        if done.returncode != status:
            raise Failed(f"`{' '.join(command)}` exited {done.returncode}, not {status}\n{done.stdout}{done.stderr}")
        return done.stdout

    def i2cget(self, address: int, command: int, mode: str) -> int:
        """`mode` is b or w, and then p for PEC."""
        return int(self.run("i2cget", "-y", str(self.number), hex(address), hex(command), mode), 16)

    def packctl(self, chip: str, *arguments: str, status: int = 0, user: int | None = None) -> Json:
        command = ["packctl", "--bus", self.device, "--chip", chip, "--json", *arguments]
        document: Json = json.loads(self.run(*command, status=status, user=user))
        expect(document["ok"], status == 0, "`ok`")
        return document

    def read(self, chip: str, *codes: int) -> dict[int, Json]:
        """The readings by code. With no codes, the summary."""
        readings = {reading["code"]: reading for reading in self.packctl(chip, "read", *map(hex, codes))["readings"]}
        expect(bool(readings) and set(codes) <= set(readings), True, "every reading being there")
        return readings
