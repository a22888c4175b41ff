"""The sequence models and the baselines.

Each imports its class when it is made, so that listing the names does not wait for torch.
"""

from collections.abc import Callable
from functools import partial
from typing import Any


def _expert(classifier: str) -> Any:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.naive_bayes import GaussianNB
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.pipeline import Pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.tree import DecisionTreeClassifier

    from imgts.preprocessing import ExpertFeatures, ExponentialLowPass, Magnitude

    classifiers = {
        "knn": KNeighborsClassifier,
        "nb": GaussianNB,
        "lda": LinearDiscriminantAnalysis,
        "cart": DecisionTreeClassifier,
    }
    return Pipeline(
        [
            ("magnitude", Magnitude()),
            ("lowpass", ExponentialLowPass()),
            ("features", ExpertFeatures()),
            ("scale", StandardScaler()),
            ("classify", classifiers[classifier]()),
        ]
    )


MODELS: dict[str, Callable[[], Any]] = {
    **{f"expert-{name}": partial(_expert, name) for name in ("knn", "nb", "lda", "cart")},
}
