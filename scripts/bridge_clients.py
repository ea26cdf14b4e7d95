"""Reads one simulated pack with a bridge's public client and with packctl, and compares.

The simulated bridges and packctl's drivers could share a misreading of a protocol. Clients that
other people wrote for the real hardware cannot. Run it through scripts/bridge-clients.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any, Protocol

import i2cdriver  # type: ignore[import-untyped, import-not-found, unused-ignore]
import usb_iss  # type: ignore[import-untyped, import-not-found, unused-ignore]

ADDRESS = 0x0B
DEVICE_NAME = 0x21
NAME_LENGTH = 32
# Command: its name, and how far two readings may differ in raw counts.
WORDS = {
    0x5F: ("firmware version", 0),
    0x5C: ("cell count", 0),
    0x08: ("temperature", 5),
    0x09: ("voltage", 20),
    0x30: ("cell 1", 6),
    0x33: ("cell 4", 6),
}


class Client(Protocol):
    def serial_number(self) -> str: ...

    def scan(self) -> list[int]: ...

    def read_whole(self, command: int, count: int) -> bytes:
        """With the bridge's one-shot register read."""

    def read_in_steps(self, command: int, count: int) -> bytes:
        """With START, write, repeated START, read and STOP spelled out."""

    def close(self) -> None: ...


class I2cDriverClient:
    def __init__(self, port: str) -> None:
        self.bridge = i2cdriver.I2CDriver(port)

    def serial_number(self) -> str:
        return str(self.bridge.serial)

    def scan(self) -> list[int]:
        return list(self.bridge.scan(silent=True))

    def read_whole(self, command: int, count: int) -> bytes:
        return bytes(self.bridge.regrd(ADDRESS, command, count))

    def read_in_steps(self, command: int, count: int) -> bytes:
        acked = self.bridge.start(ADDRESS, 0) and self.bridge.write([command]) and self.bridge.start(ADDRESS, 1)
        data = self.bridge.read(count) if acked else b""
        self.bridge.stop()
        return bytes(data)

    def close(self) -> None:
        self.bridge.ser.close()


class UsbIssClient:
    def __init__(self, port: str) -> None:
        self.bridge = usb_iss.UsbIss()
        self.bridge.open(port)
        self.bridge.setup_i2c(clock_khz=100, use_i2c_hardware=True)

    def serial_number(self) -> str:
        return str(self.bridge.read_serial_number())

    def scan(self) -> list[int]:
        return [address for address in range(0x08, 0x78) if self.bridge.i2c.test(address)]

    def read_whole(self, command: int, count: int) -> bytes:
        return bytes(self.bridge.i2c.read(ADDRESS, command, count))

    def read_in_steps(self, command: int, count: int) -> bytes:
        step = usb_iss.defs.I2CDirect
        steps = [step.START, step.WRITE2, ADDRESS << 1, command, step.RESTART, step.WRITE1, ADDRESS << 1 | 1]
        steps += [step.READ1] * (count - 1) + [step.NACK, step.READ1, step.STOP]
        return bytes(self.bridge.i2c.direct(steps))

    def close(self) -> None:
        self.bridge.close()


CLIENTS: dict[str, type[I2cDriverClient | UsbIssClient]] = {"i2cdriver": I2cDriverClient, "usb-iss": UsbIssClient}


@dataclass
class Tally:
    results: list[bool] = field(default_factory=list)

    def record(self, passed: bool, what: str) -> None:
        print(f"{'ok  ' if passed else 'FAIL'} {what}", flush=True)
        self.results.append(passed)

    def expect(self, found: object, wanted: object, what: str) -> None:
        self.record(found == wanted, f"{what}: {found!r}" + ("" if found == wanted else f", not {wanted!r}"))


def without_pec(command: int, reply: bytes) -> bytes:
    """A CRC over a message and its own CRC is zero."""
    crc = 0
    for byte in bytes([ADDRESS << 1, command, ADDRESS << 1 | 1]) + reply:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x07 if crc & 0x80 else 0)) & 0xFF
    if crc or not reply:
        raise ValueError(f"command {command:#04x} gave [{reply.hex(' ')}], which fails its PEC")
    return reply[:-1]


@contextmanager
def served(packctl: str, bridge: str) -> Iterator[str]:
    """Yields the bus spec of a simulated pack behind `bridge`."""
    command = [packctl, "--bus", "sim", "sim", "serve", "--bridge", bridge]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            spec = server.stdout.readline().strip() if server.stdout else ""
            if not spec.startswith(f"{bridge}:"):
                raise ValueError(f"`sim serve` began with {spec!r}")
            yield spec
        finally:
            server.terminate()


def read_with_packctl(packctl: str, spec: str) -> dict[str, Any]:
    command = [packctl, "--bus", spec, "--json", "read", *map(hex, [*WORDS, DEVICE_NAME])]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    if done.returncode:
        raise ValueError(f"packctl exited {done.returncode}: {done.stdout}{done.stderr}")
    return dict(json.loads(done.stdout))


def compare(client: Client, document: dict[str, Any], bridge: str, tally: Tally) -> None:
    tally.expect(client.serial_number(), "SIMULATE", f"{bridge} serial number")
    tally.expect(document["simulated"], True, f"{bridge} is known to packctl as simulated")
    tally.expect(client.scan(), [ADDRESS], f"{bridge} scan")
    ours = {reading["code"]: reading for reading in document["readings"]}
    for way, read in [("whole", client.read_whole), ("in steps", client.read_in_steps)]:
        for command, (name, noise) in WORDS.items():
            theirs, raw = int.from_bytes(without_pec(command, read(command, 3)), "little"), ours[command]["raw"]
            tally.record(abs(theirs - raw) <= noise, f"{bridge} {name}, {way}: client {theirs}, packctl {raw}")
        block = without_pec(DEVICE_NAME, read(DEVICE_NAME, 1 + NAME_LENGTH + 1))
        tally.expect(ours[DEVICE_NAME]["value"], block[1:].rstrip(b"\0 ").decode(), f"{bridge} device name, {way}")


def main(packctl: str) -> int:
    tally = Tally()
    for bridge, connect in CLIENTS.items():
        try:
            with served(packctl, bridge) as spec:
                document = read_with_packctl(packctl, spec)
                with closing(connect(spec.partition(":")[2])) as client:
                    compare(client, document, bridge, tally)
                # Each must cope with the state in which the other leaves the bridge.
                tally.expect(read_with_packctl(packctl, spec)["ok"], True, f"{bridge} serves packctl after the client")
        except Exception as problem:  # noqa: BLE001 - the clients raise all kinds, and each is a failure
            tally.record(False, f"{bridge}: {problem!r}")
    print(f"{tally.results.count(True)} passed, {tally.results.count(False)} failed")
    return 0 if all(tally.results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
