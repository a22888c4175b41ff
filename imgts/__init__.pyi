__version__: str
from .classifiers import FullyConnectedClassifier as FullyConnectedClassifier
from .classifiers import SVMClassifier as SVMClassifier
from .encoding import ImageEncoder as ImageEncoder
from .fusion import GatedFusion as GatedFusion
from .models import list_models as list_models
from .models import make_model as make_model
from .preprocessing import ButterworthLowPass as ButterworthLowPass
from .preprocessing import ChannelScaler as ChannelScaler
from .preprocessing import ExpertFeatures as ExpertFeatures
from .preprocessing import ExponentialLowPass as ExponentialLowPass
from .preprocessing import Magnitude as Magnitude
from .preprocessing import MovingAverage as MovingAverage
from .preprocessing import Resample as Resample
from .preprocessing import SavitzkyGolay as SavitzkyGolay
from .recordings import Recording as Recording
from .recordings import read_recording as read_recording
from .windows import make_windows as make_windows
