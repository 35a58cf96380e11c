from concurrent.futures import ThreadPoolExecutor

import pytest

from sk_covar._utils.warn import collecting, relaying, warn


def test_a_warning_points_at_the_caller():
    with pytest.warns(UserWarning, match="here") as caught:
        warn("here", UserWarning)
    assert caught[0].filename == __file__


def test_another_threads_warnings_are_not_collected():
    with collecting() as mine, pytest.warns(UserWarning, match="theirs"):
        ThreadPoolExecutor().submit(warn, "theirs", UserWarning).result()
    assert mine == []


def test_a_block_that_fails_still_relays_each_warning_once():
    def fail():
        with relaying("A"):
            warn("odd", UserWarning)
            warn("odd", UserWarning)
            raise KeyError

    with pytest.warns(UserWarning, match="odd") as caught, pytest.raises(KeyError):
        fail()
    assert [str(warning.message) for warning in caught] == ["A: odd"]
