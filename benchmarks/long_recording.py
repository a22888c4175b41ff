"""Time and peak memory of `imgts classify` on a day at 100 Hz, and on a tenth of one.

The signals are synthetic, since only their amount matters here. The model works at 50 Hz, so
every sample is also resampled. Linux and macOS only.

    python benchmarks/long_recording.py [--hours 24] [--messy] [-- any options of imgts train]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

RATE = 100
MINUTE = 60 * RATE
NAMES = ["time", *(f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz")]
SWINGS = {"rest": (0.02, 0.3), "walk": (0.3, 1.8), "run": (0.9, 2.8)}  # amplitude and Hz


def write_csv(path: Path, activities: list[str], messy: bool = False) -> None:
    """A minute of each activity in turn. Messy files have jittery stamps and lost samples."""
    rng = np.random.default_rng(0)
    path.parent.mkdir(parents=True, exist_ok=True)
    with csv.CSVWriter(path, pa.schema([(name, pa.float64()) for name in NAMES])) as writer:
        for minute, activity in enumerate(activities):
            amplitude, frequency = SWINGS[activity]
            seconds = (minute * MINUTE + np.arange(MINUTE)) / RATE
            signals = amplitude * np.sin(2 * np.pi * frequency * seconds + np.arange(6)[:, None])
            signals += rng.normal(0, 0.02, signals.shape)
            signals[2] += 1
            columns = np.vstack([seconds + messy * rng.uniform(0, 0.012, MINUTE), signals])
            kept = rng.random(MINUTE) >= 0.002 * messy
            writer.write(pa.table(list(columns[:, kept].round(4)), NAMES))


def run(*arguments: object) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of processor time, and peak memory in GB."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "imgts", *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"imgts {arguments[0]} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--hours", type=float, default=24)
    arguments.add_argument("--messy", action="store_true", help="jitter and dropouts")
    settings, train_options = arguments.parse_known_args()
    train_options = [option for option in train_options if option != "--"]
    minutes = round(60 * settings.hours)
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model, recording = folder / "model.imgts", folder / "recording.csv"
        for activity in SWINGS:
            write_csv(folder / "train" / activity / "1.csv", [activity])
        run("train", folder / "train", "-o", model, "--resample", 50, "--no-score", *train_options)
        for length in (1, minutes // 10, minutes):
            write_csv(recording, np.resize(list(SWINGS), length).tolist(), settings.messy)
            rows.append((length * MINUTE, *run("classify", model, recording, "-o", folder / "out")))
    print(f"\n{'rows':>10} {'seconds':>8} {'CPU s':>8} {'peak GB':>8}")
    for count, seconds, processor, peak in rows:
        print(f"{count:10,} {seconds:8.1f} {processor:8.1f} {peak:8.2f}")
    start_up, tenth, whole = (row[1] for row in rows)
    print(
        f"Ten times the rows take {whole / tenth:.1f} times as long, or "
        f"{(whole - start_up) / (tenth - start_up):.1f} times without starting up (the first row)."
    )


if __name__ == "__main__":
    main()
