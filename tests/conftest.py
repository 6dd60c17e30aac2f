"""One BLAS thread and no windows, in the tests and in every process that they start."""

import os

import pytest

for variable in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{variable}_NUM_THREADS"] = "1"
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
os.environ["MPLBACKEND"] = "Agg"
os.environ["SDL_VIDEODRIVER"] = os.environ["SDL_AUDIODRIVER"] = "dummy"


def pytest_configure():
    import threadpoolctl

    threadpoolctl.threadpool_limits(1)  # in case a pytest plugin has loaded numpy already


@pytest.fixture(scope="module")
def no_opening():
    """The default without `gp`, whose models cost milliseconds each, for a module that makes many
    runs to test something else. Other processes still have the whole default.
    """
    from noisyport.defaults import PRESET

    with pytest.MonkeyPatch.context() as patch:
        patch.delitem(PRESET, "gp")
        yield
