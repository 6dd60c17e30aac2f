"""Names the code that proposes points, so that a stored run can tell an upgrade from a mistake."""

from __future__ import annotations

import functools
import hashlib
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path

from noisyport._version import __version__

PACKAGES = "noisyport", "noisyport_solvers"
LIBRARIES = "numpy", "scipy", "cmaes"  # whose arithmetic and random numbers the solvers use


@functools.cache
def revision(*adapters: str) -> str:
    """The release, and a digest of its source, of these `adapters`' and of its libraries' versions.

    It is computed, so no change to a solver can leave it behind. It only explains why a replay
    failed: a run of another revision is still replayed as far as it goes.
    """
    digest = hashlib.sha256(" ".join(map(_version, LIBRARIES)).encode())
    for spec in map(find_spec, (*PACKAGES, *adapters)):
        for folder in (spec and spec.submodule_search_locations) or ():
            for file in sorted(Path(folder).rglob("[!.]*.py")):
                digest.update(file.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:12]}"


def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:  # as in a frozen application
        return ""
