"""A journal's evaluations as a table. `warm_start` reads such tables, and most others."""

from noisyport.tables._export import to_csv, to_dataframe

__all__ = ["to_csv", "to_dataframe"]
