"""The simulated CP2112 on /dev/uhid: Linux's driver judges the model, and then the model ours."""

import fcntl
import json
import os
import subprocess
import tempfile
import time
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from rig import Adapter, Failed, Json, ask_host, connect, expect, expect_near, peek
from smart_battery import driver_bound

RAJ, ADDRESS, PROFILE = "raj240080", 0x0B, "/rig/profiles/raj240080-4s.toml"
UNITS = "/rig/profiles/units.csv"
VOLTAGE, DEVICE_NAME, CELL_1, FIRMWARE_VERSION = 0x09, 0x21, 0x30, 0x5F
STORED_CELL_COUNT, STORED_NAME = 0xD866, 0xD888
BAD_INPUT, STATION_FAILED, REFUSED = 2, 3, 4
GET_14_BYTE_FEATURE = 0xC00E4807

CHECKS: list[Callable[[], None]] = []
check = CHECKS.append


@dataclass(frozen=True)
class Plugged:
    kernel: Adapter
    hidraw: str
    model: "subprocess.Popen[bytes]"

    def named(self, bus: str = "cp2112") -> Adapter:
        return replace(self.kernel, bus=bus)

    def configuration(self) -> bytes:
        with open(self.hidraw, "r+b", buffering=0) as device:
            return fcntl.ioctl(device, GET_14_BYTE_FEATURE, b"\x06" + bytes(13))

    def error(self, bus: str, code: str, status: int = STATION_FAILED, user: int | None = None) -> str:
        error: Json = self.named(bus).packctl(RAJ, "read", status=status, user=user)["error"]
        expect(error["code"], code, f"the error code on {bus}")
        return json.dumps(error)

    @contextmanager
    def watched(self, bus: str) -> Iterator["subprocess.Popen[bytes]"]:
        command = ["packctl", "--bus", bus, "--chip", RAJ, "--json", "watch", "0x09", "--count", "100"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as watch:
            try:
                expect(bool(watch.stdout and watch.stdout.readline()), True, "the first process giving a sample")
                yield watch
            finally:
                watch.kill()


def await_bus(known: set[Path]) -> tuple[Adapter, str]:
    for _ in range(600):
        for hidraw in set(Path("/sys/class/hidraw").iterdir()) - known:
            for bus in hidraw.glob("device/i2c-*"):
                if Path("/dev", bus.name).exists():
                    return Adapter(int(bus.name.removeprefix("i2c-"))), f"/dev/{hidraw.name}"
        time.sleep(0.1)
    raise Failed("Linux's driver made no bus of the CP2112")


@contextmanager
def plugged(pack: str, version: int = 3, serial: str = "0001") -> Iterator[Plugged]:
    """The model runs in the guest and ahead of all else, since Linux waits only 50 ms for a reply."""
    known = set(Path("/sys/class/hidraw").iterdir())
    its_end, our_end = os.openpty()
    tty.setraw(our_end)
    with subprocess.Popen(["rig-responder", "--cp2112", str(version), serial], stdin=its_end, stdout=its_end) as model:
        try:
            os.environ["RIG_PORT"] = os.ttyname(our_end)
            kernel, hidraw = await_bus(known)
            for thread in Path(f"/proc/{model.pid}/task").iterdir():
                os.sched_setscheduler(int(thread.name), os.SCHED_FIFO, os.sched_param(1))
            connect(pack)
            yield Plugged(kernel, hidraw, model)
        finally:
            model.kill()
            os.environ.pop("RIG_PORT", None)
            os.close(its_end)
            os.close(our_end)


@check
def linux_drives_the_cp2112_model_and_our_driver_agrees() -> None:
    with plugged(f"chip={RAJ}") as chip:
        kernel, before = chip.kernel, chip.configuration()
        expect(kernel.i2cget(ADDRESS, FIRMWARE_VERSION, "w"), 0x0620, "the version")
        plain = kernel.run("i2ctransfer", "-y", str(kernel.number), "w1@0x0b", hex(DEVICE_NAME), "r33")
        expect(bytes(int(byte, 16) for byte in plain.split())[1:], peek(STORED_NAME, 32), "a long read")
        kernel.run("i2cget", "-y", str(kernel.number), "0x0c", "0x00", status=2)
        name = peek(STORED_NAME, 32).rstrip(b"\0 ").decode()
        for adapter in (kernel, chip.named(), chip.named("cp2112:0001"), chip.named(f"cp2112:{chip.hidraw}")):
            readings = adapter.read(RAJ, VOLTAGE, DEVICE_NAME)
            expect(readings[DEVICE_NAME]["value"], name, f"the name on {adapter.device}")
            expect_near(readings[VOLTAGE]["raw"], kernel.i2cget(ADDRESS, VOLTAGE, "w"), 20, "the voltage")
        devices = chip.named().packctl(RAJ, "scan", "--all")["devices"]
        expect([device["address"] for device in devices], [ADDRESS], "the devices found")
        expect(chip.configuration(), before, "the configuration afterwards")


@check
def our_cp2112_driver_flashes_and_calibrates() -> None:
    with plugged(f"chip={RAJ},blank") as chip, tempfile.TemporaryDirectory() as backups:
        agreed = ("--yes", "--backup-dir", backups)
        chip.named().packctl(RAJ, "flash", PROFILE, *agreed)
        expect(peek(STORED_CELL_COUNT, 1)[0], 4, "the cell count in flash")
        chip.named().packctl(RAJ, "calibrate", "--bench", "exec:/rig/guest/bench", "--profile", PROFILE, *agreed)
        ask_host(op="set", cell_mv=3900, discharge_ma=0)
        time.sleep(1)
        cells_mv = ask_host(op="measure")["cells_mv"]
        expect(len(cells_mv), 4, "the number of cells measured")
        for index, truth in enumerate(cells_mv):
            expect_near(chip.kernel.i2cget(ADDRESS, CELL_1 + index, "w"), truth, 10, f"cell {index + 1}")


@check
def a_cp2112_has_one_user_under_either_name() -> None:
    with plugged(f"chip={RAJ}") as chip:
        expect("hidraw" in chip.error("cp2112", "permission", user=1000), True, "the udev rule being given")
        with driver_bound(chip.kernel):
            chip.error("cp2112", "driver-bound")
        with chip.watched(chip.kernel.device):
            chip.error("cp2112", "bus-busy")
        with chip.watched("cp2112"):
            chip.error("cp2112:0001", "bus-busy")
            chip.error(chip.kernel.device, "bus-busy")
        chip.named().read(RAJ, VOLTAGE)
        slots = (f'[[slot]]\nname = "{n}"\nbus = "{bus}"\n' for n, bus in enumerate(("cp2112", chip.kernel.device)))
        Path("/tmp/station.toml").write_text("format = 1\n" + "".join(slots))
        command = ("packctl", "--json", "provision", PROFILE, "--station", "/tmp/station.toml", "--units", UNITS)
        refusal = chip.kernel.run(*command, status=BAD_INPUT)
        expect(chip.kernel.device in refusal, True, f"{refusal} naming the shared bus")


@check
def two_cp2112s_are_listed_and_an_f01_is_refused() -> None:
    with plugged(f"chip={RAJ}", version=1, serial="OLD") as old, plugged(f"chip={RAJ}", version=2) as new:
        adapters = json.loads(new.kernel.run("packctl", "--json", "scan"))["adapters"]
        specs = sorted(adapter["path"] for adapter in adapters if adapter["path"].startswith("cp2112"))
        expect(specs, ["cp2112:0001", "cp2112:OLD"], "the CP2112s listed")
        expect("cp2112:OLD" in new.error("cp2112", "usage", BAD_INPUT), True, "the choices being given")
        old.error("cp2112:OLD", "unsuitable-adapter", REFUSED)
        new.named("cp2112:0001").read(RAJ, VOLTAGE)


@check
def a_cp2112_that_is_pulled_out_is_reported_as_unplugged() -> None:
    with plugged(f"chip={RAJ},blank") as chip, tempfile.TemporaryDirectory() as backups:
        command = ["packctl", "--bus", "cp2112", "--json", "flash", PROFILE, "--yes", "--backup-dir", backups]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as flash:
            # A backup shows that the job is well under way.
            while flash.poll() is None and not os.listdir(backups):
                time.sleep(0.05)
            chip.model.kill()
            document = json.loads(flash.communicate()[0])
        expect(document["error"]["code"], "unplugged", "the error code")
