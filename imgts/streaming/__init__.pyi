from ._classifier import StreamingClassifier as StreamingClassifier
from ._jy61 import JY61Decoder as JY61Decoder
from ._model import Prediction as Prediction
