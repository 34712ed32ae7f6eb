import pytest

from cardsys.cards.orders import FamilyName


@pytest.fixture(params=[family.value for family in FamilyName])
def family(request):
    return request.param
