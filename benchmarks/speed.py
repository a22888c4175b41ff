"""Time to fit and to predict, for vitgs-compact and aeon's Rocket classifiers, on one core.

python benchmarks/speed.py DATA
python benchmarks/speed.py DATA --models vitgs-compact minirocket --sets watch

Run it on an idle computer. Each model is first warmed up, so numba's compilation is not counted.
The accuracy of each fit, which has seed 0, goes into accuracy.py's log.
"""

import itertools
import time

import numpy as np
import pandas as pd
import torch
from suite import PEERS, SUITE, Log, build, load_split, parser
from threadpoolctl import threadpool_limits


def timed(function, *arguments):
    start = time.perf_counter()
    result = function(*arguments)
    return result, time.perf_counter() - start


def measure(model, split):
    few = split.thinned(2, seed=0)
    build(model, 0).fit(few.X_train, few.y_train).predict(few.X_train)
    fitted, fit = timed(build(model, 0).fit, split.X_train, split.y_train)
    predicted, predict = timed(fitted.predict, split.X_test)
    if predict < 10:
        predict = min(predict, *(timed(fitted.predict, split.X_test)[1] for _ in range(2)))
    single = np.median([timed(fitted.predict, window[None])[1] for window in split.X_test[:21]])
    speed = {"fit_s": fit, "windows_per_s": len(predicted) / predict, "one_ms": 1000 * single}
    return speed, float((predicted == split.y_test).mean())


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--models", nargs="+", default=["vitgs-compact", *PEERS])
    arguments.add_argument("--sets", nargs="+", default=SUITE)
    args = arguments.parse_args()
    torch.set_num_threads(1)

    rows, accuracies = [], Log("accuracy")
    for name, model in itertools.product(args.sets, args.models):
        with threadpool_limits(1):
            speed, accuracy = measure(model, load_split(args.data, name))
        key = {"model": model, "data": name}
        rows.append(key | speed)
        Log("speed").add(**rows[-1])
        if not accuracies.has(**key, seed=0, per_class=0):
            accuracies.add(**key, seed=0, per_class=0, accuracy=accuracy)
    print(pd.DataFrame(rows).round(1).to_string(index=False))


if __name__ == "__main__":
    main()
