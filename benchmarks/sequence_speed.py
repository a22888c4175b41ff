"""Latency of the cascaded-fusion ablation, on one core. Needs no data.

python benchmarks/sequence_speed.py
"""

import time

import numpy as np
import pandas as pd
import torch
from sequence_accuracy import ABLATION

from imgts import make_model

CHANNELS, SAMPLES, CLASSES = 30, 125, 19  # as in DSADS
CALLS = 200


def main() -> None:
    torch.set_num_threads(1)
    X = np.random.default_rng(0).normal(size=(2 * CLASSES, CHANNELS, SAMPLES)).astype(np.float32)
    y = np.arange(len(X)) % CLASSES
    models = {
        name: make_model("cascaded-fusion", 0, epochs=1, sensors_per_unit=2, device="cpu", **params)
        for name, params in ABLATION.items()
    }
    seconds: dict[str, list[float]] = {name: [] for name in models}
    for model in models.values():
        model.fit(X, y).predict(X[:1])
    for _ in range(CALLS):  # in turns, so that a busy moment slows every variant alike
        for name, model in models.items():
            start = time.process_time()
            model.predict(X[:1])
            seconds[name].append(time.process_time() - start)
    table = {
        name: {"parameters": model.n_parameters_, "ms a window": 1000 * np.median(seconds[name])}
        for name, model in models.items()
    }
    print(pd.DataFrame.from_dict(table, orient="index").round(1).to_string())


if __name__ == "__main__":
    main()
