"""Holds the one OpenHTF record in this folder against OUTCOME [MEASUREMENT=OUTCOME...] and packctl's record."""

import json
import sys
from pathlib import Path

(own,) = Path().glob("openhtf-*.json")
(packctls,) = Path("records").glob("*.json")
record, original = (json.loads(path.read_text()) for path in (own, packctls))
measurements = record["phases"][-1]["measurements"]

assert (record["dut_id"], record["outcome"]) == ("SN-1", sys.argv[1]), record["outcome"]
assert record["metadata"]["simulated"] is True
for name, outcome in (argument.split("=") for argument in sys.argv[2:]):
    assert measurements[name]["outcome"] == outcome, measurements[name]
for row in original["measurements"]:
    assert measurements[row["id"]]["measured_value"] == row.get("found", row["value"]), row
    assert (measurements[row["id"]]["outcome"] == "PASS") == row["pass"], row
