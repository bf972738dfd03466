from .corrector import ErrorCorrector as ErrorCorrector
from .effect_curves import main_effects as main_effects
from .error_statistics import model_error as model_error
from .results import plot_decomposition as plot_decomposition
from .screening import morris as morris
from .shapley_effects import shapley as shapley
from .sobol_indices import sobol as sobol
