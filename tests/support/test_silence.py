import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from kfbench.support.silence import ignoring


def test_only_this_thread_is_silenced_and_only_for_a_while():
    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(1) as pool:
        before = [*warnings.filters]
        with ignoring(UserWarning, "noise"):
            warnings.warn("noise", stacklevel=1)
            assert isinstance(pool.submit(warnings.warn, "noise").exception(), UserWarning)
            with pytest.raises(UserWarning):
                warnings.warn("signal", stacklevel=1)
        assert warnings.filters == before
