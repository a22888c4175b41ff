from ._channels import ChannelScaler as ChannelScaler
from ._channels import Magnitude as Magnitude
from ._expert import ExpertFeatures as ExpertFeatures
from ._filters import ButterworthLowPass as ButterworthLowPass
from ._filters import ExponentialLowPass as ExponentialLowPass
from ._filters import MovingAverage as MovingAverage
from ._filters import SavitzkyGolay as SavitzkyGolay
from ._resample import Resample as Resample
