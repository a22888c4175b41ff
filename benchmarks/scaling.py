"""How vitgs-compact's fit grows from 7,000 to 70,000 windows. Linux and macOS.

python benchmarks/scaling.py DATA

The windows are UCI HAR's, repeated with a little noise, so no accuracy is measured.
"""

import time

import numpy as np
from suite import build, in_new_process, load_split, parser, peak_mb


def measure(folder, count):
    split, rng = load_split(folder, "uci_har"), np.random.default_rng(0)
    rows = np.arange(count) % len(split.y_train)
    X = split.X_train[rows]
    X += 0.01 * rng.standard_normal(X.shape, np.float32)
    build("vitgs-compact", 0).fit(X[::100], split.y_train[rows][::100])
    start = time.perf_counter()
    build("vitgs-compact", 0).fit(X, split.y_train[rows])
    return time.perf_counter() - start, peak_mb()


def main() -> None:
    folder = parser(__doc__).parse_args().data
    for count in (7000, 70_000) * 2:  # twice, to show how much the times vary
        seconds, peak = in_new_process(measure, folder, count)
        print(f"{count:>6,} windows: {seconds:5.1f} s, {peak:,.0f} MB at the peak", flush=True)


if __name__ == "__main__":
    main()
