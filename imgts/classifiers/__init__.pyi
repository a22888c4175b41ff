from ._fully_connected import FullyConnectedClassifier as FullyConnectedClassifier
from ._svm import SVMClassifier as SVMClassifier
