"""Names what computes the points, so that a stored run can tell a move from a user's mistake.

An upgrade changes the points that a seed gives, and so does a processor that rounds otherwise.
"""

from __future__ import annotations

import functools
import hashlib
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from noisyport._version import __version__

PACKAGES = "noisyport", "noisyport_solvers"
LIBRARIES = "numpy", "scipy"  # whose arithmetic and random numbers the solvers use


@functools.cache
def revision(*adapters: str) -> str:
    """The release, and a digest of its source, its libraries' versions and this machine's rounding.

    The source includes these `adapters`. The digest is computed, so no change to a solver can leave
    it behind. It only explains why a replay failed: a run of another revision is still replayed as
    far as it goes.
    """
    digest = hashlib.sha256(" ".join(map(_version, LIBRARIES)).encode() + _rounding())
    for spec in map(find_spec, (*PACKAGES, *adapters)):
        for folder in (spec and spec.submodule_search_locations) or ():
            for file in sorted(Path(folder).rglob("[!.]*.py")):
                digest.update(file.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:12]}"


def _rounding() -> bytes:
    """The results of some sums whose last bits depend on the kernels chosen for the processor."""
    numbers = np.linspace(0.1, 9.9, 24 * 24).reshape(24, 24)  # too few for BLAS to use threads
    waves = np.sin(numbers**2.5)
    square = waves @ waves.T + np.eye(24)
    results = [np.exp(numbers), np.log(numbers), square, waves @ waves[0], waves[0] @ waves[1]]
    results += [np.linalg.cholesky(square), np.linalg.eigvalsh(square)]
    return b"".join(result.tobytes() for result in results)


def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:  # as in a frozen application
        return ""
