#!/usr/bin/env python3
"""An `exec:` bench to copy from. packctl sends one JSON line, and this answers one.

It drives a cell source that takes a Keysight E36312A's commands, a Rigol DL3021 as the load, and a
meter with a scanner card.
Replace `Bench` with whatever your own instruments need, and keep `serve`. Keep the order too: set,
read back, and only then switch on; and answer `off` only once each instrument says that it is off.
With --charger, a second supply across the pack charges it; the cell source must sink that current.

    packctl calibrate --bench "exec:scripts/exec_bench.py --cells 3 --source HOST:5025 \
        --load HOST:5555 --scanner HOST:5025"
"""

import argparse
import json
import socket
import sys
import time
from contextlib import ExitStack
from typing import Any

SETTLED_WITHIN = 0.0005  # volts or amps
OVERLOAD = 1e30
SET_WITHIN = 0.01
HEADROOM_MV = 1000  # the charger's limit above the stack, which the pack bears once its C-FET opens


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

    def command(self, command: str) -> None:
        self.send("*CLS", command)
        error = self.ask("SYST:ERR?")
        if float(error.split(",")[0]) != 0:
            raise ValueError(f"{command} gives {error}")

    def put(self, header: str, value: float, channel: int | None = None) -> None:
        """Sets a level or a switch, and reads it back."""
        self.command(f"{header} {value}" + (f",(@{channel})" if channel else ""))
        found = self.ask(f"{header}?" + (f" (@{channel})" if channel else ""))
        if abs(float(found) - value) > SET_WITHIN:
            raise ValueError(f"{header} is {found}, and not {value}")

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
        self.charger = Instrument(options.charger) if options.charger else None
        self.load = Instrument(options.load)
        self.scanner = Instrument(options.scanner)
        self.source_amps = options.source_amps
        self.levels_mv: list[float] = []
        self.loading = False
        self.charging = False

    def set(self, levels_mv: list[float], discharge_ma: float, charge_ma: float) -> None:
        # The load and the charger are never on together, nor is the charger while a cell is lowered.
        lowers = any(new < old for new, old in zip(levels_mv, self.levels_mv, strict=False))
        if lowers or not charge_ma:
            self.charger_off()
        if not discharge_ma:
            self.load_off()
        if self.source and levels_mv != self.levels_mv:
            for cell, mv in zip(self.cells, levels_mv, strict=True):
                self.source.put("VOLT", mv / 1000, cell)
                self.source.put("CURR", self.source_amps, cell)
            for cell in self.cells:
                self.source.put("OUTP", 1, cell)
            self.levels_mv = levels_mv
        if discharge_ma:
            if not self.loading:
                self.load.command(":SOUR:FUNC CURR")
                self.load.command(":SOUR:CURR:RANG 40")
            self.load.put(":SOUR:CURR:LEV:IMM", discharge_ma / 1000)
            self.load.put(":SOUR:INP:STAT", 1)
            self.loading = True
        elif charge_ma and self.charger:
            self.charger.put("VOLT", (sum(levels_mv) + HEADROOM_MV) / 1000, 1)
            self.charger.put("CURR", charge_ma / 1000, 1)
            self.charger.put("OUTP", 1, 1)
            self.charging = True
        # Answer only once the outputs have settled. A current that the pack has stopped is no error.
        self.measure()

    def measure(self) -> dict[str, Any]:
        can = ["each_cell"] if self.source else []
        if self.source and self.charger:
            can.append("charge")
        return {
            "cell_source": self.source is not None,
            "can": can,
            "cells_mv": [1000 * self.scanner.settled(f"MEAS:VOLT:DC? (@{100 + cell})") for cell in self.cells],
            "pack_mv": 1000 * self.scanner.settled("MEAS:VOLT:DC? (@120)"),
            "discharge_ma": 1000 * self.discharge_amps(),
        }

    def discharge_amps(self) -> float:
        # The charger's current does not pass through the load's meter.
        if self.charger and self.charging:
            return -self.charger.settled("MEAS:CURR? (@1)")
        return self.load.settled(":MEAS:CURR?")

    def charger_off(self) -> None:
        if self.charger:
            self.charger.put("OUTP", 0, 1)
        self.charging = False

    def load_off(self) -> None:
        self.load.put(":SOUR:INP:STAT", 0)
        self.loading = False

    def source_off(self) -> None:
        self.levels_mv = []
        if self.source:
            with ExitStack() as steps:
                for cell in self.cells:
                    steps.callback(self.source.put, "OUTP", 0, cell)

    def off(self) -> None:
        # Each is tried whichever fails, in reverse: the source also powers the pack, so it goes last.
        with ExitStack() as steps:
            steps.callback(self.source_off)
            steps.callback(self.load_off)
            steps.callback(self.charger_off)


def answer(bench: Bench, request: dict[str, Any]) -> dict[str, Any]:
    if request["op"] == "measure":
        return bench.measure()
    if request["op"] == "set":
        # `cells_mv` and `charge_ma` come only to a bench that lists them under "can".
        alike = [] if request["cell_mv"] is None else [request["cell_mv"]] * len(bench.cells)
        bench.set(request.get("cells_mv", alike), request["discharge_ma"], request.get("charge_ma", 0))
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
    parser.add_argument("--source-amps", type=float, default=2, help="each channel's current limit")
    parser.add_argument("--charger", metavar="HOST:PORT")
    parser.add_argument("--load", metavar="HOST:PORT", required=True)
    parser.add_argument("--scanner", metavar="HOST:PORT", required=True)
    serve(Bench(parser.parse_args()))


if __name__ == "__main__":
    main()
