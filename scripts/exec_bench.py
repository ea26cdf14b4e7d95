#!/usr/bin/env python3
"""An `exec:` bench to copy from. packctl sends one JSON line, and this answers one.

It drives a Keysight E36312A as the cell source, a Rigol DL3021 as the load, and a meter with a
scanner card. Replace `Bench` with whatever your own instruments need, and keep `serve`.

    packctl calibrate --bench "exec:scripts/exec_bench.py --cells 3 --source HOST:5025 \
        --load HOST:5555 --scanner HOST:5025"
"""

import argparse
import json
import socket
import sys
import time
from typing import Any

SETTLED_WITHIN = 0.0005  # volts or amps
OVERLOAD = 1e30


class Instrument:
    def __init__(self, address: str) -> None:
        host, port = address.rsplit(":", 1)
        self.stream = socket.create_connection((host, int(port)), timeout=5).makefile("rw")

    def send(self, *commands: str) -> None:
        self.stream.writelines(f"{command}\n" for command in commands)
        self.stream.flush()

    def ask(self, query: str) -> str:
        self.send(query)
        return self.stream.readline().strip()

    def settled(self, query: str) -> float:
        readings: list[float] = []
        for _ in range(100):
            readings = [*readings[-2:], float(self.ask(query))]
            if abs(readings[-1]) > OVERLOAD:
                raise ValueError(f"{query} reads overload")
            if len(readings) == 3 and max(readings) - min(readings) <= SETTLED_WITHIN:
                return readings[-1]
            time.sleep(0.02)
        raise ValueError(f"{query} does not settle")


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.cells = range(1, options.cells + 1)
        # Leave --source out where the cells are real. packctl then never asks for a voltage.
        self.source = Instrument(options.source) if options.source else None
        self.load = Instrument(options.load)
        self.scanner = Instrument(options.scanner)

    def set(self, cell_mv: float | None, discharge_ma: float) -> None:
        if self.source and cell_mv is not None:
            for cell in self.cells:
                self.source.send(f"VOLT {cell_mv / 1000},(@{cell})", f"CURR 2,(@{cell})", f"OUTP 1,(@{cell})")
            self.source.ask("*OPC?")
        state = "ON" if discharge_ma else "OFF"
        self.load.send(":SOUR:FUNC CURR", f":SOUR:CURR:LEV:IMM {discharge_ma / 1000}", f":SOUR:INP:STAT {state}")
        self.load.ask("*OPC?")
        # Answer only once the outputs have settled.
        self.measure()

    def measure(self) -> dict[str, Any]:
        return {
            "cell_source": self.source is not None,
            "cells_mv": [1000 * self.scanner.settled(f"MEAS:VOLT:DC? (@{100 + cell})") for cell in self.cells],
            "pack_mv": 1000 * self.scanner.settled("MEAS:VOLT:DC? (@120)"),
            "discharge_ma": 1000 * self.load.settled(":MEAS:CURR?"),
        }

    def off(self) -> None:
        try:
            self.load.send(":SOUR:INP:STAT OFF")
            self.load.ask("*OPC?")
        finally:
            # The source also powers the pack, so it goes last.
            if self.source:
                self.source.send(*(f"OUTP 0,(@{cell})" for cell in self.cells))
                self.source.ask("*OPC?")


def answer(bench: Bench, request: dict[str, Any]) -> dict[str, Any]:
    if request["op"] == "measure":
        return bench.measure()
    if request["op"] == "set":
        bench.set(request["cell_mv"], request["discharge_ma"])
    elif request["op"] == "off":
        bench.off()
    else:
        raise ValueError(f"unknown request {request['op']}")
    return {"ok": True}


def serve(bench: Bench) -> None:
    try:
        for line in sys.stdin:
            try:
                reply = answer(bench, json.loads(line))
            except (OSError, ValueError) as error:
                reply = {"error": str(error)}
            print(json.dumps(reply), flush=True)
    finally:
        # End of input also means off: packctl may have been killed.
        bench.off()


def main() -> None:
    parser = argparse.ArgumentParser(description="An exec: bench for packctl")
    parser.add_argument("--cells", type=int, required=True)
    parser.add_argument("--source", metavar="HOST:PORT")
    parser.add_argument("--load", metavar="HOST:PORT", required=True)
    parser.add_argument("--scanner", metavar="HOST:PORT", required=True)
    serve(Bench(parser.parse_args()))


if __name__ == "__main__":
    main()
