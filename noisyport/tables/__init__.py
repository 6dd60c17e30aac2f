"""A journal's evaluations as a table. `warm_start` reads such tables, and most others."""

from noisyport.tables._export import to_csv, to_dataframe
from noisyport.tables._table import read

__all__ = ["read", "to_csv", "to_dataframe"]
