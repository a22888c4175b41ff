from ._jy61 import JY61Decoder as JY61Decoder
