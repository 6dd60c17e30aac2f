"""The portfolio as a `method` of `scipy.optimize.minimize`."""

from noisyport_scipy._method import portfolio

__all__ = ["portfolio"]
