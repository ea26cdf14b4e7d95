#!/usr/bin/env python3
"""An OpenHTF station that provisions one pack with packctl, and takes its measurements.

    pip install openhtf
    openhtf_station.py PROFILE SERIAL --bus sim:blank

Whatever follows the serial goes to `packctl provision`. OpenHTF's record is written to
openhtf-START.json. The exit code is 0 only for a PASS.
"""

import json
import subprocess
import sys
from typing import Any

import openhtf as htf  # type: ignore[import-untyped, import-not-found, unused-ignore]
from openhtf.output.callbacks import json_factory  # type: ignore[import-untyped, import-not-found, unused-ignore]

Document = dict[str, Any]


def provision(profile: str, serial: str, options: list[str]) -> Document:
    """Shows each step as it begins, and gives packctl's result."""
    command = ["packctl", "provision", profile, f"--serial={serial}", "--yes", "--json", "--events", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as packctl:
        for line in packctl.stdout or []:
            document: Document = json.loads(line)
            if "event" not in document:
                return document
            if document["event"] == "step":
                print(document["step"], flush=True)
    sys.exit(f"packctl gave no result, and exit code {packctl.returncode}")


def declare(row: Document) -> htf.Measurement:
    """OpenHTF judges a number again, by packctl's limits. For a state it takes packctl's word."""
    measurement = htf.Measurement(row["id"]).doc(row.get("expected", row["unit"]))
    if row["value"] is not None and (row["low"], row["high"]) != (None, None):
        return measurement.in_range(row["low"], row["high"])
    return measurement.with_validator(lambda _: row["pass"])


def phase_for(result: Document) -> htf.PhaseDescriptor:
    rows = {row["id"]: row for row in result.get("measurements", [])}

    def provisioning(test: htf.TestApi) -> None:
        test.attach("packctl.json", json.dumps(result), "application/json")
        # Only a fault of the pack is a FAIL. OpenHTF makes an exception an ERROR.
        if not result["ok"] and result["error"]["blame"] != "pack":
            raise RuntimeError("{message}; next: {next}".format(**result["error"]))
        test.measurements.outcome = result["outcome"]
        for name, row in rows.items():
            test.measurements[name] = row.get("found", row["value"])

    return htf.measures(htf.Measurement("outcome").equals("PASS"), *map(declare, rows.values()))(provisioning)


def main(profile: str, serial: str, *options: str) -> int:
    # OpenHTF must know a test's measurements beforehand, and the profile decides what they are.
    result = provision(profile, serial, list(options))
    test = htf.Test(phase_for(result), test_name="packctl", simulated=result["simulated"])
    test.add_output_callbacks(json_factory.OutputToJSON("openhtf-{start_time_millis}.json"))
    return 0 if test.execute(test_start=lambda: serial) else 1


if __name__ == "__main__":
    # OpenHTF would parse the arguments as its own.
    arguments, sys.argv[1:] = sys.argv[1:], []
    sys.exit(main(*arguments) if len(arguments) >= 2 else __doc__)
