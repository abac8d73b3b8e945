"""A stage on its own thread changes nothing but when the work is done."""

import itertools
import threading

import pytest

from rtpitch.audio.files.ahead import ahead


def test_the_next_item_is_made_while_this_one_is_in_use_and_no_more():
    made, third_made = [], threading.Event()

    def items():
        for number in itertools.count():
            made.append(number)
            if number == 2:
                third_made.set()
            yield number

    with ahead(items(), 2) as numbers:
        assert next(numbers) == 0
        assert third_made.wait(60)
    assert made == [0, 1, 2]


def test_an_error_comes_after_the_items_before_it():
    seen = []
    with pytest.raises(ZeroDivisionError), ahead((1 / n for n in (1, 2, 0, 4)), 2) as numbers:
        for number in numbers:
            seen.append(number)
    assert seen == [1, 0.5]
