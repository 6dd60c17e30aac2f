"""An Optuna sampler for noisy objectives."""

try:
    import optuna as _  # noqa: F401
except ImportError as _error:
    raise ImportError(
        f"noisyport_optuna needs Optuna ({_error}). In a clone of noisyport, run: "
        'pip install ".[optuna]" (the extra noisyport[optuna]).'
    ) from _error

from noisyport_optuna.pruning import SparingPruner
from noisyport_optuna.sampler import PortfolioSampler

__all__ = ["PortfolioSampler", "SparingPruner"]
