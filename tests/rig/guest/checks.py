"""packctl through the kernel's i2c-dev, judged by i2c-tools and by the simulator's own memory.

Arguments, if any, pick the checks that have one of them in their name.
"""

import subprocess
import sys
import tempfile
import textwrap
import time
from collections.abc import Callable

import cp2112
from rig import (
    BYTES_AND_WORDS,
    FULL,
    NO_BLOCK_READ,
    Adapter,
    Failed,
    ask_host,
    connect,
    expect,
    expect_near,
    peek,
)
from smart_battery import driver_bound, kernel_view, packctl_view

RAJ, RAJ_ADDRESS, RAJ_PROFILE = "raj240080", 0x0B, "/rig/profiles/raj240080-4s.toml"
TEMPERATURE, VOLTAGE, CURRENT, DEVICE_NAME = 0x08, 0x09, 0x0A, 0x21
CELL_1, MODE, CELL_COUNT, FIRMWARE_VERSION = 0x30, 0x41, 0x5C, 0x5F
CALIBRATION_MODE, BLANK_MODE = 0x20, 0x99
FIXED_DATA = 0xD800
STORED_NAME = FIXED_DATA + 0x88

MM, MM_ADDRESS, MM_PROFILE = "mm8118", 0x55, "/rig/profiles/mm8118.toml"
RAA, RAA_ADDRESS, RAA_PROFILE = "raa457100", 0x0A, "/rig/profiles/raa457100.toml"

SBS = "chip=sbs,cell-mv=3750,current-ma=-950,temperature-c=23.35"

PACK_FAILED, STATION_FAILED = 1, 3

CHECKS: list[Callable[[], None]] = []
check = CHECKS.append

full = Adapter.with_funcs(FULL)
no_block_read = Adapter.with_funcs(NO_BLOCK_READ)
smbus_only = full.smbus_only()
bytes_and_words = Adapter.with_funcs(BYTES_AND_WORDS).smbus_only()


def raj_word(command: int) -> int:
    return no_block_read.i2cget(RAJ_ADDRESS, command, "wp")


def expect_raj_readings(adapter: Adapter) -> None:
    connect(f"chip={RAJ},current-ma=-1010")
    noise = {FIRMWARE_VERSION: 0, CELL_COUNT: 0, TEMPERATURE: 5, VOLTAGE: 20, CELL_1: 6, CURRENT: 15}
    readings = adapter.read(RAJ, *noise)
    for code, tolerance in noise.items():
        expect_near(readings[code]["raw"], raj_word(code), tolerance, readings[code]["name"])
    expect_near(readings[CURRENT]["value"], -1010, 30, "the signed current")


def expect_device_name(adapter: Adapter) -> None:
    stored = peek(STORED_NAME, 32).rstrip(b"\0 ").decode()
    expect(bool(stored), True, "the pack having a name")
    expect(adapter.read(RAJ, DEVICE_NAME)[DEVICE_NAME]["value"], stored, "the device name")


def flash(adapter: Adapter, chip: str, profile: str, verb: str = "flash") -> None:
    with tempfile.TemporaryDirectory() as backups:
        adapter.packctl(chip, verb, profile, "--yes", "--backup-dir", backups)
    adapter.packctl(chip, "settings", "diff", profile)


def flash_and_calibrate(adapter: Adapter) -> None:
    connect(f"chip={RAJ},blank")
    expect(raj_word(MODE), BLANK_MODE, "the mode of a blank pack")
    flash(adapter, RAJ, RAJ_PROFILE)
    expect(peek(FIXED_DATA + 0x66, 1)[0], 4, "the cell count in flash")
    expect(raj_word(MODE), CALIBRATION_MODE, "the mode after flashing")

    adapter.packctl(RAJ, "calibrate", "--bench", "exec:/rig/guest/bench", "--profile", RAJ_PROFILE, "--yes")
    expect(raj_word(MODE) in (BLANK_MODE, CALIBRATION_MODE), False, "the pack still being unfinished")
    ask_host(op="set", cell_mv=3900, discharge_ma=0)
    time.sleep(1)
    cells_mv = ask_host(op="measure")["cells_mv"]
    expect(bool(cells_mv), True, "the bench measuring some cells")
    for index, truth in enumerate(cells_mv):
        expect_near(raj_word(CELL_1 + index), truth, 10, f"cell {index + 1} after calibration")


def station_error(adapter: Adapter, code: str, user: int | None = None) -> str:
    error = adapter.packctl(RAJ, "read", status=STATION_FAILED, user=user)["error"]
    expect(error["code"], code, "the error code")
    return str(error["message"])


@check
def the_rig_itself_limits_its_adapters() -> None:
    connect(f"chip={RAJ}")
    expect(full.i2cget(RAJ_ADDRESS, FIRMWARE_VERSION, "wp"), 0x0620, "the version")
    plain_read = ["i2ctransfer", "-y", str(full.number), "w1@0x0b", "0x5f", "r2"]
    expect(full.run(*plain_read).split(), ["0x20", "0x06"], "the version over plain I2C")
    smbus_only.run(*plain_read, status=1)
    smbus_only.run("rig-bare-loop", full.device, "1", "0x5f", status=1)
    block = smbus_only.run("i2cget", "-y", str(full.number), "0x0b", hex(DEVICE_NAME), "sp")
    expect(bytes(int(byte, 16) for byte in block.split()), peek(STORED_NAME, 32), "an SMBus block read")
    for adapter in (full, no_block_read):
        adapter.run("i2cget", "-y", str(adapter.number), "0x0c", "0x00", status=2)


@check
def raj240080_readings_agree_with_i2cget() -> None:
    expect_raj_readings(full)
    expect_device_name(full)


@check
def a_blank_raj240080_is_flashed_and_calibrated() -> None:
    flash_and_calibrate(no_block_read)


@check
def an_smbus_only_adapter_reads() -> None:
    expect_raj_readings(smbus_only)
    expect_device_name(smbus_only)


@check
def an_adapter_with_no_quick_command_scans_every_address() -> None:
    connect(f"chip={RAJ}")
    devices = smbus_only.packctl(RAJ, "scan", "--all")["devices"]
    expect([device["address"] for device in devices], [RAJ_ADDRESS], "the devices found")


@check
def an_smbus_only_adapter_flashes_and_calibrates() -> None:
    flash_and_calibrate(smbus_only)


@check
def an_adapter_with_only_bytes_and_words_gives_the_summary() -> None:
    connect(f"chip={RAJ}")
    expect_near(bytes_and_words.read(RAJ)[VOLTAGE]["value"], raj_word(VOLTAGE), 20, "the voltage")


@check
def an_adapter_without_block_read_gives_the_name() -> None:
    connect(f"chip={RAJ}")
    expect_device_name(no_block_read)


@check
def a_bound_driver_is_named() -> None:
    connect(f"chip={RAJ}")
    with driver_bound(full):
        message = station_error(full, "driver-bound")
        expect("sbs-battery" in message, True, f"{message!r} naming the driver")
    full.read(RAJ)


@check
def a_missing_permission_is_reported() -> None:
    connect(f"chip={RAJ}")
    station_error(full, "permission", user=1000)


@check
def a_second_process_finds_the_bus_busy() -> None:
    connect(f"chip={RAJ}")
    watch = ["packctl", "--bus", no_block_read.device, "--chip", RAJ, "--json", "watch", "0x09", "--count", "100"]
    with subprocess.Popen(watch, stdout=subprocess.PIPE) as first:
        try:
            expect(bool(first.stdout and first.stdout.readline()), True, "the first process giving a sample")
            station_error(no_block_read, "bus-busy")
        finally:
            first.kill()
    # Even after SIGKILL, the lock must have gone with its process.
    no_block_read.read(RAJ)


@check
def an_mm8118_is_read_and_flashed() -> None:
    voltage, design_capacity = 0x08, 0x3C
    connect(f"chip={MM}")
    for code, reading in no_block_read.read(MM, voltage, design_capacity).items():
        noise = 6 if code == voltage else 0
        expect_near(reading["raw"], no_block_read.i2cget(MM_ADDRESS, code, "w"), noise, reading["name"])
    before = peek(0, 512)
    no_block_read.packctl(MM, "settings", "diff", MM_PROFILE, status=PACK_FAILED)
    flash(no_block_read, MM, MM_PROFILE)
    expect(peek(0, 512) != before, True, "the data flash having changed")


@check
def an_raa457100_is_read() -> None:
    one_field, four_fields = 0x11, 0x02
    connect(f"chip={RAA}")
    no_block_read.read(RAA)
    for code, reading in no_block_read.read(RAA, one_field, four_fields).items():
        expect(reading["raw"], no_block_read.i2cget(RAA_ADDRESS, code, "b"), f"`raw` of register {code:#04x}")


@check
def an_raa457100_takes_its_settings() -> None:
    connect(f"chip={RAA}")
    before = peek(0, 0x20)
    no_block_read.packctl(RAA, "settings", "diff", RAA_PROFILE, status=PACK_FAILED)
    flash(no_block_read, RAA, RAA_PROFILE, verb="apply")
    expect(peek(0, 0x20) != before, True, "the registers having changed")
    expect(no_block_read.i2cget(RAA_ADDRESS, 0x40, "b"), 0, "the write enable afterwards")


@check
def the_kernel_decodes_the_simulated_smart_battery() -> None:
    connect(SBS)
    wanted = {
        "voltage": 11250,
        "design_voltage": 10800,
        "current": -950,
        "average_current": -950,
        "temperature": 23.35,
        "relative_state_of_charge": 50,
        "remaining_capacity": (1900, "mAh"),
        "full_charge_capacity": (3800, "mAh"),
        "design_capacity": (4000, "mAh"),
        "cycle_count": 42,
        "serial_number": 0x2A01,
        "manufacture_date": "2023-11-28",
        "manufacturer_name": "SIMULATED",
        "device_name": "SIM-SBS-3S",
    }
    expect(kernel_view(full, "mAh"), wanted, "the kernel's view")
    expect(kernel_view(full, "mWh")["design_capacity"], (43200, "mWh"), "the design energy")
    expect(peek(1, 1), b"\x03", "the command that the kernel wrote last")


@check
def packctl_and_the_kernel_agree_on_a_smart_battery() -> None:
    packs = (("", "mAh"), ("capacity-mode,lacking=repeat", "mWh"), ("no-pec,cell-words=none,lacking=ffff", "mAh"))
    for quirks, unit in packs:
        connect(f"{SBS},{quirks}")
        theirs = kernel_view(full, unit)
        # The driver may leave the capacity mode changed, so packctl gets the pack as new.
        connect(f"{SBS},{quirks}")
        ours = packctl_view(full)
        for name, value in theirs.items():
            expect(ours[name], value, f"packctl's {name} with `{quirks}`")
        expect(peek(0, 1)[0], 0, "the number of writes from packctl")


def passes(run: Callable[[], None]) -> bool:
    name, began = run.__name__.replace("_", " "), time.monotonic()
    try:
        run()
    except (Failed, LookupError, OSError, TypeError, ValueError, subprocess.TimeoutExpired) as problem:
        print(f"FAIL {name}\n{textwrap.indent(f'{type(problem).__name__}: {problem}', '     ')}")
        return False
    print(f"ok   {name} ({time.monotonic() - began:.1f} s)")
    return True


def main(words: list[str]) -> int:
    checks = CHECKS + cp2112.CHECKS
    results = [passes(run) for run in checks if not words or any(word in run.__name__ for word in words)]
    print(f"{results.count(True)} passed, {results.count(False)} failed")
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
