"""The ViTGS paper's ablation (table 2), backbones (figure 6) and methods (table 3), on watch.

python benchmarks/vitgs_ablation.py DATA --sensors acc --parts paper backbones vitgs
python benchmarks/vitgs_ablation.py DATA --parts expert networks

Each sensor is scored alone, as in the paper, but on the data set's own test subjects. A part that
is run again replaces its earlier figures.
"""

from typing import Any

import pandas as pd
from suite import Log, build, load_split, parser

from imgts.evaluation import read_recipe

SENSORS = {"acc": slice(0, 3), "gyro": slice(3, 6)}
BACKBONES = {
    "google/vit-base-patch16-224": "auto",
    "facebook/dinov2-small": "auto",
    "resnet18.a1_in1k": "float32",
    "resnet50.a1_in1k": "float32",
}
PARTS = ["paper", "backbones", "vitgs", "vitgs-compact", "expert", "networks"]


def models_of(part: str, epochs: int, cache: Any) -> dict[str, Any]:
    """The part's models. Through the feature cache, each backbone sees an image once."""
    if part in ("expert", "networks"):
        # The windows are short and of one length, so stretching them would only add time.
        models = read_recipe("vitgs-methods", resample="none", network__epochs=epochs).models
        step = "network" if part == "networks" else "features"
        return {name: model for name, model in models.items() if step in model.named_steps}
    if part == "backbones":
        return {
            f"{backbone}, {row}": model
            for backbone, precision in BACKBONES.items()
            for row, model in table_2(
                cache, vit__backbone=backbone, vit__precision=precision
            ).items()
            if row in ("concat + FC", "GFN + SVM")
        }
    if part == "paper":
        return table_2(cache)
    # The images and features of one of our models, before each of the paper's endings.
    ours = build(part, 0, vit__cache=cache)
    models = table_2(cache)
    for model in models.values():
        model.steps[:-2] = ours.steps[:-2]
    return models | {"its own ending": ours}


def table_2(cache: Any, **params: Any) -> dict[str, Any]:
    return read_recipe("vitgs-ablation", vit__cache=cache, **params).models


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
    arguments.add_argument("--sensors", nargs="*", choices=SENSORS, default=SENSORS)
    arguments.add_argument("--every", type=int, default=1, help="use only every Nth window")
    arguments.add_argument("--epochs", type=int, default=5, help="of the 1-D networks")
    arguments.add_argument("--cache", default=True, help="a folder to keep the features in")
    args = arguments.parse_args()

    watch, log = load_split(args.data, "watch"), Log("vitgs_ablation")
    rows = slice(None, None, args.every)
    for part in args.parts:
        for sensor in args.sensors:
            for name, model in models_of(part, args.epochs, args.cache).items():
                model.set_params(**{k: 0 for k in model.get_params() if k.endswith("random_state")})
                model.fit(watch.X_train[rows, SENSORS[sensor]], watch.y_train[rows])
                accuracy = model.score(watch.X_test[rows, SENSORS[sensor]], watch.y_test[rows])
                log.add(part=part, model=name, sensor=sensor, every=args.every, accuracy=accuracy)

    results = pd.DataFrame(log.rows()).query("every == @args.every")
    table = results.pivot_table("accuracy", ["part", "model"], "sensor", "last", sort=False)
    print((100 * table).round(1).to_string())


if __name__ == "__main__":
    main()
