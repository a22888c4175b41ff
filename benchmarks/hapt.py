"""HAPT as labelled CSV files, through the real command line.

Trains on 21 subjects with all twelve activities, classifies the nine subjects that UCI HAR holds
out, and then classifies one of their recordings again as other devices would have written it.

    python benchmarks/hapt.py DATA_FOLDER [--subjects N] [-- any options of imgts train]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import resample
from suite import parser

TEST_SUBJECTS = (2, 4, 9, 10, 12, 13, 18, 20, 24)
BASIC = ("walking", "walking_upstairs", "walking_downstairs", "sitting", "standing", "laying")
RATE = 50
ACC, GYRO = [f"acc_{axis}" for axis in "xyz"], [f"gyro_{axis}" for axis in "xyz"]


def imgts(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "imgts", *map(str, arguments)], check=True)


def write_csvs(data: Path, folder: Path, n_subjects: int) -> None:
    """The plainest files: a time, six channels without units, a label and a subject."""
    with np.load(data / "hapt.npz") as hapt:
        samples, labels = hapt["samples"], hapt["label_names"][hapt["sample_label"]]
        offsets, subjects = hapt["offsets"], hapt["subject"]
    for number, subject in enumerate(subjects):
        if subject > n_subjects:
            continue
        rows = slice(*offsets[number : number + 2])
        table = pd.DataFrame(samples[rows].astype(float), columns=ACC + GYRO)
        table.insert(0, "time", np.arange(len(table)) / RATE)
        part = folder / ("unseen" if subject in TEST_SUBJECTS else "train")
        part.mkdir(exist_ok=True)
        table = table.assign(label=labels[rows], subject=subject)
        table.round(6).to_csv(part / f"recording_{number:02}.csv", index=False)


def true_labels(predictions: pd.DataFrame) -> pd.Series:
    """Each window's label if it has one throughout, else an empty string."""
    truth = []
    for file, windows in predictions.groupby("file", sort=False):
        labels = pd.read_csv(file, keep_default_na=False)["label"].to_numpy()
        for start, end in (windows[["start_s", "end_s"]] * RATE).round().astype(int).to_numpy():
            truth.append(labels[start] if len(set(labels[start:end])) == 1 else "")
    return pd.Series(truth)


def write_variants(clean: Path, folder: Path) -> None:
    table = pd.read_csv(clean)[["time", *ACC, *GYRO]]
    metric = pd.concat([table["time"], table[ACC] * 9.80665, np.degrees(table[GYRO])], axis=1)
    units = {name: f"{name} (m/s²)" for name in ACC} | {name: f"{name} (°/s)" for name in GYRO}
    shuffled = metric[["gyro_z", "acc_y", "time", "gyro_x", "acc_z", "acc_x", "gyro_y"]]
    european = {"sep": ";", "decimal": ",", "encoding": "utf-16", "index": False}
    folder.mkdir()
    shuffled.rename(columns=units).to_csv(folder / "dialect.csv", **european)
    shuffled.to_csv(folder / "dialect_units_not_stated.csv", **european)

    time = np.arange(2 * len(table)) / (2 * RATE)
    signals = table[ACC + GYRO]
    doubled = {
        "100_hz_fourier": resample(signals, len(time)),
        "100_hz_linear": np.transpose(
            [np.interp(time, table["time"], signals[c]) for c in signals]
        ),
    }
    for name, values in doubled.items():
        fast = pd.DataFrame(values, pd.Index(time, name="time"), ACC + GYRO)
        fast.to_csv(folder / f"{name}.csv")


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--subjects", type=int, default=30, help="use the first N only")
    settings, train_options = arguments.parse_known_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model, results = folder / "hapt.imgts", folder / "results.csv"
        write_csvs(settings.data, folder, settings.subjects)
        train_options = [option for option in train_options if option != "--"]
        imgts("train", folder / "train", "-o", model, "--no-score", *train_options)

        imgts("classify", model, folder / "unseen", "-o", results)
        found = pd.read_csv(results)
        truth = true_labels(found)
        print("\nUnseen subjects, windows with one label throughout")
        for title, names in (("six basic activities", BASIC), ("all twelve", set(truth) - {""})):
            is_right = (found["label"] == truth)[truth.isin(names)]
            print(f"  {title:28} {is_right.mean():7.2%} of {len(is_right):,}")

        clean = found[found["file"] == found["file"][0]]
        write_variants(Path(found["file"][0]), folder / "variants")
        imgts("classify", model, folder / "variants", "-o", results)
        print("\nWindows with the same label as in the clean file")
        for file, windows in pd.read_csv(results).groupby("file"):
            same = clean.merge(windows, on=["start_s", "label"])
            print(f"  {Path(file).stem:28} {len(same) / len(clean):7.2%} of {len(clean):,}")


if __name__ == "__main__":
    main()
