"""Ways for a test's terminal to reach the server, and the changes that it downloads."""

from datetime import datetime
from uuid import uuid4

import httpx
from django.test import Client

from cardsys.cards.spending import Terms
from cardsys.clearing.events import GrantMade
from cardsys.limits.services import Draft, set_rule
from terminals.downloads.source import TerminalSource
from terminals.services import replace_token
from terminals.virtual.http_source import HttpSource
from tests.office import CANTEEN


def direct(office, number=CANTEEN):
    return TerminalSource(office.terminal(number))


def over_http(office, number=CANTEEN, before=lambda request: None):
    """Through the real routes. `before` sees each request first."""
    browser = Client()

    def send(request):
        before(request)
        headers = {"Authorization": request.headers["Authorization"]}
        answer = browser.generic(request.method, request.url.raw_path.decode(), request.content, headers=headers)
        return httpx.Response(answer.status_code, content=answer.content)

    client = httpx.Client(base_url="http://localhost", transport=httpx.MockTransport(send))
    return HttpSource(client, replace_token(office.organisation, number, "test"))


def grant(office, card, batch, amount_fen, purse=1, **kind):
    return office.append(GrantMade(batch, office.holder().id, card.number, purse, amount_fen, **kind))


def rule(office, **terms):
    return set_rule(
        office.organisation, Draft(Terms(**terms), since=datetime(2026, 1, 1)), request=uuid4(), actor="test"
    )
