"""noisyport's sampler and pruner, as an OptunaHub package."""

from noisyport_optuna import PortfolioSampler, SparingPruner

__all__ = ["PortfolioSampler", "SparingPruner"]
