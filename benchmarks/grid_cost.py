"""What a grid of four classifiers costs, against a grid of one, on watch's fixed split.

python benchmarks/grid_cost.py DATA
python benchmarks/grid_cost.py DATA --epochs 5
"""

import time

from suite import parser

from imgts import compare, make_model
from imgts.datasets import load_data

CLASSIFIERS = [
    "SVMClassifier",
    {"type": "LogisticRegression", "max_iter": 1000},
    "KNeighborsClassifier",
    "RandomForestClassifier",
]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--epochs", type=int, default=0, help="of fine-tuning the backbone")
    args = arguments.parse_args()
    watch = load_data(args.data / "watch.npz").windows()
    model = make_model("vitgs-compact", vit__epochs=args.epochs)

    # Imports and first calls would otherwise be charged to one grid or the other.
    compare(model, watch.subset(slice(0, None, 20)), cv=2, grid={"classify": CLASSIFIERS})
    seconds = {}
    for count in (1, 4):
        wall, cpu = time.perf_counter(), time.process_time()
        result = compare(model, watch, cv="fixed", grid={"classify": CLASSIFIERS[:count]})
        seconds[count] = time.perf_counter() - wall, time.process_time() - cpu
        assert not result.failures
        print(f"grid of {count}: {seconds[count][0]:.1f} s, {seconds[count][1]:.1f} s of CPU")
    wall, cpu = (four / one for one, four in zip(seconds[1], seconds[4], strict=True))
    print(f"ratio: {wall:.2f}, {cpu:.2f} in CPU time")
    print(
        "\nSeconds to fit each, shared steps included",
        result.summary["fit_s"].round(2).to_string(),
        sep="\n",
    )


if __name__ == "__main__":
    main()
