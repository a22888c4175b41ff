__version__: str
from .classifiers import FullyConnectedClassifier as FullyConnectedClassifier
from .classifiers import SVMClassifier as SVMClassifier
from .fusion import GatedFusion as GatedFusion
from .models import list_models as list_models
from .models import make_model as make_model
from .recordings import Recording as Recording
from .recordings import read_recording as read_recording
