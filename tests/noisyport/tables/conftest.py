import warnings

import pytest

from noisyport._space import make_space
from noisyport._warm_start import gather


@pytest.fixture
def read():
    """What a warm start takes from `data`: (x, value) pairs, and the one warning if it is due."""

    def call(data, space, warning=None):
        named = isinstance(space, dict)
        where = make_space(None, None if named else space, space if named else None, None)
        with warnings.catch_warnings(record=True, action="always") as caught:
            points, values, *_ = gather(data, where)
        assert len(caught) == (warning is not None)
        assert warning is None or warning in str(caught[0].message)
        pairs = zip(points, values.tolist(), strict=True)
        return [(x if named else x.tolist(), v) for x, v in pairs]

    return call
