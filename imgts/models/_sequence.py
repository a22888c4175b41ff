"""The sequence models and the baselines.

Each imports its class when it is made, so that listing the names does not wait for torch.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from imgts import sequence

# The SKS-Transformer paper's baselines, then the ViTGS paper's.
_NETWORKS = (
    *("cnn", "lstm", "gru", "bilstm", "rcnn", "transformer", "cnn-gru", "cnn-lstm"),
    *("multibranch-cnn-bilstm", "cnn-bilstm-attention"),
    *(
        "lenet-1d",
        "alexnet-1d",
        "zfnet-1d",
        "vgg19-1d",
        "googlenet-1d",
        "resnet50-1d",
        "densenet-1d",
    ),
)


def _network(name: str) -> Any:
    return sequence.NetworkClassifier(name)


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
    "sks-transformer": lambda: sequence.SKSTransformerClassifier(),
    "se-transformer": lambda: sequence.SETransformerClassifier(),
    "imu-transformer": lambda: sequence.IMUTransformerClassifier(),
    "cascaded-fusion": lambda: sequence.CascadedFusionClassifier(),
    "ensem-har": lambda: sequence.EnsemHARClassifier(),
    **{name: partial(_network, name) for name in _NETWORKS},
    **{f"expert-{name}": partial(_expert, name) for name in ("knn", "nb", "lda", "cart")},
}
