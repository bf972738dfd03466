from .loadings import eccentric as eccentric
from .loadings import lateral as lateral
