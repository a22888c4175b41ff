"""What a grid of four classifiers costs, against a grid of one, on watch's fixed split.

python benchmarks/grid_cost.py DATA
python benchmarks/grid_cost.py DATA --epochs 0
"""

import time

from suite import parser

from imgts import compare, make_model
from imgts.datasets import load_data

CLASSIFIERS = [
    {"type": "SVMClassifier", "C": 10},
    {"type": "LogisticRegression", "max_iter": 1000},
    "KNeighborsClassifier",
    "RandomForestClassifier",
]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--epochs", type=int, help="of the backbone, instead of its own")
    args = arguments.parse_args()
    watch = load_data(args.data / "watch.npz").windows()
    # With its cache, the backbone would hand the second grid the features of the first.
    model = make_model("vitgs-compact", vit__epochs=args.epochs, vit__cache=False)

    # Imports and first calls would otherwise be charged to the grid of one.
    compare(make_model("vitgs-compact", vit__epochs=0), watch.subset(slice(0, None, 20)), cv=2)
    seconds = {}
    for count in (1, 4):
        wall, cpu = time.perf_counter(), time.process_time()
        result = compare(model, watch, cv="fixed", grid={"classify": CLASSIFIERS[:count]})
        seconds[count] = time.perf_counter() - wall, time.process_time() - cpu
        assert not result.failures
        print(f"grid of {count}: {seconds[count][0]:.1f} s, {seconds[count][1]:.1f} s of CPU")
    wall, cpu = (four / one for one, four in zip(seconds[1], seconds[4], strict=True))
    print(f"ratio: {wall:.2f}, {cpu:.2f} in CPU time")


if __name__ == "__main__":
    main()
