"""A Smart Battery as Linux's sbs-battery driver decodes it, and as packctl does, in the same terms."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rig import Adapter, Json, expect

# Our name, the kernel's, and how many of its units make one of ours.
NUMBERS = (
    ("voltage", "voltage_now", 1000),
    ("design_voltage", "voltage_max_design", 1000),
    ("current", "current_now", 1000),
    ("average_current", "current_avg", 1000),
    ("relative_state_of_charge", "capacity", 1),
    ("cycle_count", "cycle_count", 1),
)
CAPACITIES = (("remaining_capacity", "now"), ("full_charge_capacity", "full"), ("design_capacity", "full_design"))
TEXTS = (("manufacturer_name", "manufacturer"), ("device_name", "model_name"))


@contextmanager
def driver_bound(adapter: Adapter) -> Iterator[Path]:
    """Gives the folder of the kernel's properties."""
    bus = Path(f"/sys/bus/i2c/devices/i2c-{adapter.number}")
    (bus / "new_device").write_text("sbs-battery 0x0b")
    try:
        expect((bus / f"{adapter.number}-000b/driver").exists(), True, "the kernel's driver being bound")
        yield Path(f"/sys/class/power_supply/sbs-{adapter.number}-000b")
    finally:
        (bus / "delete_device").write_text("0x0b")


def kernel_view(adapter: Adapter, capacity_unit: str) -> Json:
    with driver_bound(adapter) as supply:

        def text(name: str) -> str:
            return (supply / name).read_text().removesuffix("\n")

        view: Json = {ours: int(text(theirs)) / scale for ours, theirs, scale in NUMBERS}
        kind = {"mAh": "charge", "mWh": "energy"}[capacity_unit]
        view |= {ours: (int(text(f"{kind}_{theirs}")) / 1000, capacity_unit) for ours, theirs in CAPACITIES}
        view |= {ours: text(theirs) for ours, theirs in TEXTS}
        # The kernel takes 0 °C for 273.1 K, and packctl for 273.15.
        view["temperature"] = round(int(text("temp")) / 10 - 0.05, 2)
        view["serial_number"] = int(text("serial_number"), 16)
        year, month, day = (int(text(f"manufacture_{part}")) for part in ("year", "month", "day"))
        view["manufacture_date"] = f"{year}-{month:02}-{day:02}"
        return view


def packctl_view(adapter: Adapter) -> Json:
    """With no chip named, so that packctl must detect it."""
    document = json.loads(adapter.run("packctl", "--bus", adapter.device, "--json", "read", "--all"))
    expect(document["chip"], "sbs", "the chip")
    readings = {reading["name"]: reading for reading in document["readings"]}
    view = {name: reading["value"] for name, reading in readings.items()}
    return view | {name: (readings[name]["value"], readings[name]["unit"]) for name, _ in CAPACITIES}
