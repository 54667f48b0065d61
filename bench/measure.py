"""Measures st10 side by side with simavr and QEMU, and holds the figures against their targets."""

import argparse
import json
import random
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import peers
from repl import Repl

HERE = Path(__file__).parent
MEGAHERTZ = 20
HISTORY_MEGABYTES = 256


@dataclass
class Bench:
    st10: Path
    folder: Path
    repeats: int
    missed: list[str] = field(default_factory=list)

    def best(self, seconds: Callable[[], float]) -> float:
        return min(seconds() for _ in range(self.repeats))

    def show(self, what: str, value: float, unit: str, least: float = 0, most: float = 0) -> None:
        target = f"at least {least:g}" if least else f"at most {most:g}" if most else ""
        if value < least or value > most > 0:
            self.missed.append(what)
            target += ": MISSED"
        print(f"{what:58} {value:9.2f} {unit:9} {target}".rstrip(), flush=True)

    def wall_seconds(self, *arguments: str | Path) -> float:
        start = time.perf_counter()
        done = subprocess.run(
            [self.st10, *arguments], stdin=subprocess.DEVNULL, capture_output=True, check=False
        )
        if done.returncode != 0:
            raise RuntimeError(done.stderr.decode(errors="replace"))
        return time.perf_counter() - start

    def rate(self, key: str, *arguments: str | Path) -> Callable[[], float]:
        """A run of st10, which gives the millions a second of a count in its report."""

        def run() -> float:
            report = self.folder / "report.json"
            seconds = self.wall_seconds("run", *arguments, "--report", report)
            return float(json.loads(report.read_text())[key]) / seconds / 1e6

        return run

    def peer_rates(self, name: str) -> dict[str, Callable[[], float]]:
        elf, millions = peers.build(name, self.folder), peers.INSTRUCTIONS[name]() / 1e6
        return {
            f"{name}: simavr": lambda: millions / peers.simavr_seconds(elf),
            f"{name}: QEMU with -icount": lambda: millions / peers.qemu_seconds(elf),
        }

    def compare(self, twin: str, workloads: dict[str, tuple[float, list[str | Path]]]) -> None:
        """Shows workloads, each with its target and arguments, against the peers on a twin."""
        runs, targets = self.peer_rates(twin), {}
        for name, (least, arguments) in workloads.items():
            runs[f"{name}: st10"] = self.rate("instructions", *arguments)
            targets[f"{name}: st10"] = least
        # They take turns, so that a busy spell of the host is unlikely to favour one of them.
        rounds = [{name: run() for name, run in runs.items()} for _ in range(self.repeats)]
        best = {name: max(rates[name] for rates in rounds) for name in runs}
        for name, mips in best.items():
            ratio = mips / best[f"{twin}: simavr"]
            self.show(f"{name}, {mips:.0f} MIPS", ratio, "x simavr", least=targets.get(name, 0))

    def against_chip(self, what: str, least: float, *arguments: str | Path) -> None:
        run = self.rate("states", *arguments)
        self.show(what, max(run() for _ in range(self.repeats)) / MEGAHERTZ, "x chip", least=least)

    def throughput(self, firmware: str | None) -> None:
        self.compare("calls", {"calls": (3, [HERE / "calls.asm"])})
        workloads: dict[str, tuple[float, list[str | Path]]] = {
            "crc": (3, [HERE / "crc.asm"]),
            "crc with interrupts": (2, [HERE / "interrupts.asm"]),
            "crc on an external bus": (0, [HERE / "external.asm", "--chip", "c167cr"]),
        }
        if firmware:
            workloads["firmware"] = (2, [*shlex.split(firmware)])
        self.compare("crc", workloads)
        self.against_chip("MAC filter", 0, HERE / "mac.asm")
        self.against_chip("delay loop on a timer", 0, HERE / "delay.asm", "--max-time", "20s")
        self.against_chip("idle, 1 ms tick", 1000, HERE / "idle.asm", "--max-time", "1000s")

    def debugger_overhead(self) -> None:
        points = [f"break {0x2000 + 4 * n:#x}" for n in range(50)]
        points += [f"watch {0xF900 + 2 * n:#x}" for n in range(40)]
        points += [f"watch CC{n}" for n in range(10)]
        script = self.folder / "points.st10"
        script.write_text("\n".join([*points, "continue"]))
        for name in ["calls", "interrupts"]:
            source = HERE / f"{name}.asm"
            pairs = [
                (
                    self.wall_seconds("run", source),
                    self.wall_seconds("debug", source, "--batch", "-x", script),
                )
                for _ in range(2 * self.repeats)
            ]
            plain, debugged = map(min, zip(*pairs, strict=True))
            what = f"{name}: history and 100 points, against a plain run"
            self.show(what, debugged / plain, "x time", most=1.25)

    def latencies(self) -> None:
        with Repl(self.st10, HERE / "scribble.asm") as repl:
            repl.time("run-for 150s\n")
            if instructions(repl) < 1e9:
                raise RuntimeError("the run was too short")
            slowest = max(repl.time("reverse-stepi\n") for _ in range(20))
            self.show("reverse-stepi after 10^9 instructions, worst", slowest * 1e3, "ms", most=50)
            pauses = []
            for _ in range(20):
                repl.type("continue\n")
                time.sleep(0.05)
                pauses.append(repl.time("\x03"))
            self.show("Ctrl-C to prompt, worst", max(pauses) * 1e3, "ms", most=50)

        dump = self.folder / "dump.bin"
        dump.write_bytes(random.Random(10).randbytes(1 << 20))

        def start() -> float:
            with Repl(self.st10, dump) as repl:
                return repl.seconds_to_start

        median = statistics.median(start() for _ in range(9))
        self.show("start to prompt with a 1 MB dump, median", median * 1e3, "ms", most=50)

    def waiting_for_a_key(self) -> None:
        with Repl(self.st10, HERE / "key.asm") as repl:
            repl.type("continue\n")
            before = repl.cpu_seconds()
            time.sleep(2)
            share = (repl.cpu_seconds() - before) / 2
            self.show("host CPU while firmware waits for a key", share * 100, "%", most=2)

    def gdb_steps(self) -> None:
        def seconds(steps: int) -> float:
            arguments = ["--", "-batch", "-ex", f"stepi {steps}"]
            return self.best(lambda: self.wall_seconds("gdb", HERE / "crc.asm", *arguments))

        self.show("stepi through gdb", 5000 / (seconds(5001) - seconds(1)), "a second", least=1000)

    def memory(self) -> None:
        with Repl(self.st10, HERE / "scribble.asm") as repl:
            seconds = 0
            while seconds == 0 or not history_is_full(repl):
                repl.time("run-for 5s\n")
                seconds += 5
            repl.time(f"run-for {9 * seconds}s\n")
            what = f"memory after 10 times the {seconds} s that fill the history"
            self.show(what, repl.peak_megabytes(), "MB", most=HISTORY_MEGABYTES + 64)


def instructions(repl: Repl) -> int:
    repl.time("time\n")
    return int(repl.output.split("Total")[1].split()[0].replace(",", ""))


def history_is_full(repl: Repl) -> bool:
    repl.time("history\n")
    return "(state 0)" not in repl.output


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--st10", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--repeats", type=int, default=5, help="take the best of so many runs")
    parser.add_argument(
        "--firmware",
        metavar="'FILE OPTIONS'",
        help="also time `st10 run` with these arguments, such as 'ecu.bin --board me7 --max-time 60s'",
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.st10, Path(folder), arguments.repeats)
        bench.throughput(arguments.firmware)
        bench.debugger_overhead()
        bench.latencies()
        bench.waiting_for_a_key()
        bench.gdb_steps()
        bench.memory()
    return 1 if bench.missed else 0


if __name__ == "__main__":
    sys.exit(main())
