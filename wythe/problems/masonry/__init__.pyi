from . import csa_s304 as csa_s304
from . import fibre as fibre
from . import head_joint as head_joint
from . import horizontal_bending as horizontal_bending
from . import reinforced as reinforced
from . import shear_wall as shear_wall
from . import tms_402 as tms_402
from .wall import Wall as Wall
