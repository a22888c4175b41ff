"""imgts compare on watch, checked against scikit-learn's cross_validate on the same folds.

python benchmarks/compare_watch.py DATA -o results
python benchmarks/compare_watch.py DATA -o results --epochs 1 --folds 2
"""

import sys
from pathlib import Path

import pandas as pd
from sklearn.model_selection import PredefinedSplit, cross_validate
from suite import parser

from imgts import make_model
from imgts._core.estimators import configure, group_params
from imgts.cli import main as imgts
from imgts.datasets import load_data

MODELS = (
    "vitgs-compact",
    "sks-transformer",
    "se-transformer",
    "imu-transformer",
    "cascaded-fusion",
    "expert-lda",
)
SCORERS = {"accuracy": "accuracy"} | {s: f"{s}_macro" for s in ("precision", "recall", "f1")}


def main() -> int:
    arguments = parser(__doc__)
    arguments.add_argument("-o", "--output", type=Path, required=True)
    arguments.add_argument("--folds", type=int, default=5)
    arguments.add_argument("--epochs", type=int, help="instead of each model's own")
    args = arguments.parse_args()
    params = dict.fromkeys(["epochs", "vit__epochs"], args.epochs) if args.epochs else {}

    watch = args.data / "watch.npz"
    command = ["compare", str(watch), "--cv", str(args.folds), "-o", str(args.output), "--no-save"]
    command += [f"--model={name}" for name in MODELS]
    command += [f"--set={key}={value}" for key, value in params.items()]
    if status := imgts(command):
        return status

    reported = pd.read_csv(args.output / "per_fold.csv", index_col="model")
    predictions = pd.read_csv(args.output / "predictions.csv", index_col="model")
    data, largest = load_data(watch).windows(), 0.0
    folds = PredefinedSplit(predictions.loc[MODELS[0]].sort_values("window")["fold"])
    for name in MODELS:
        model = configure(make_model(name, 0), channels=data.channels, rate=data.rate)
        model.set_params(**{k: v for k, v in params.items() if k in model.get_params()})
        groups = group_params(model, data.subjects)
        scores = cross_validate(
            model, data.X, data.y, cv=folds, scoring=SCORERS, params=groups, error_score="raise"
        )
        gap = max(abs(reported.loc[name, s] - scores[f"test_{s}"]).max() for s in SCORERS)
        print(f"{name:16} by hand {scores['test_accuracy'].mean():.4f}, largest gap {gap:.1e}")
        largest = max(largest, gap)
    return int(largest > 1e-12)


if __name__ == "__main__":
    sys.exit(main())
