"""The suites that Optuna ships for authors of samplers."""

import pytest
from optuna.testing import pytest_samplers

from noisyport_optuna import PortfolioSampler

pytestmark = [
    pytest.mark.usefixtures("no_opening"),
    pytest.mark.filterwarnings("ignore:The parameter .* is sampled independently"),
]


class _Ours:
    @pytest.fixture(params=[None, 8], ids=["open-ended", "n_trials"])
    def sampler(self, request):
        return lambda: PortfolioSampler(seed=0, n_trials=request.param)


class TestBasic(_Ours, pytest_samplers.BasicSamplerTestCase):
    pass


class TestRelative(_Ours, pytest_samplers.RelativeSamplerTestCase):
    pass


class TestMultiObjective(_Ours, pytest_samplers.MultiObjectiveSamplerTestCase):
    pass
