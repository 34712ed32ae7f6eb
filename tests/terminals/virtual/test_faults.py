from random import Random

import pytest

from terminals.virtual.faults import Chance, Faults


@pytest.mark.parametrize(("rate", "expected"), [(0, 0), (0.001, 1), (0.25, 250), (1, 1000)])
@pytest.mark.parametrize("seed", range(3))
def test_a_chance_strikes_as_often_as_its_rate_says(seed, rate, expected):
    chance = Chance(Random(seed), rate)

    assert sum(chance.strikes() for _ in range(1000)) == expected


def test_a_rate_above_one_is_refused():
    with pytest.raises(ValueError, match="'grey' must lie between 0 and 1"):
        Faults(grey=5)
