from .base import ExtrapolationWarning as ExtrapolationWarning
from .comparison import compare as compare
from .kriging import Kriging as Kriging
from .pc_kriging import PCKriging as PCKriging
from .pce import PCE as PCE
from .storage import load as load
