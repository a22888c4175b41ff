from ._classifier import StreamingClassifier as StreamingClassifier
from ._jy61 import JY61Decoder as JY61Decoder
from ._listen import listen as listen
from ._model import Prediction as Prediction
from ._replay import replay as replay
