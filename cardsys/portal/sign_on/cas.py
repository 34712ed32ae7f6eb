"""CAS 2.0 and 3.0, through python-cas."""

import re
import secrets
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import ParseError

import requests
from cas import CASClient

from cardsys.portal.models import Protocol, SignOn
from cardsys.portal.sign_on import terms
from cardsys.portal.sign_on.terms import Departure, Unproven, Unreachable

_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""")


class _Impatient(requests.Session):
    """python-cas would wait for ever."""

    def request(self, *arguments: Any, **options: Any) -> requests.Response:
        options["timeout"] = terms.TIMEOUT_SECONDS
        response = super().request(*arguments, **options)
        if response.status_code >= 404:
            response.raise_for_status()
        return response


def check(sign_on: SignOn) -> None:
    """A CAS server refuses a made-up ticket in the protocol's words."""
    _validate(sign_on, sign_on.address, "ST-check")


def depart(sign_on: SignOn, callback: str) -> Departure:
    """CAS has no `state`. One in the service's address ties the ticket to this browser all the same."""
    kept = {"state": secrets.token_urlsafe(24)}
    return Departure(_client(sign_on, _service(callback, kept)).get_login_url(), kept)


def identify(sign_on: SignOn, callback: str, kept: Mapping[str, str], answer: Mapping[str, Any]) -> object:
    if not answer.get("ticket"):
        raise Unproven("the provider sent no ticket")
    user, attributes = _validate(sign_on, _service(callback, kept), answer["ticket"])
    if not user:
        raise Unproven("the provider refused the ticket")
    return attributes.get(sign_on.claim) if sign_on.claim else user


def _validate(sign_on: SignOn, service: str, ticket: str) -> tuple[str | None, dict[str, object]]:
    try:
        with _Impatient() as session:
            client = _client(sign_on, service, session)
            user, attributes, _proxy_ticket = client.verify_response(_legible(client.get_verification_response(ticket)))
    # python-cas takes the shape of the provider's XML on trust.
    except (requests.RequestException, ParseError, AttributeError, LookupError, ValueError) as fault:
        raise Unreachable(type(fault).__name__) from None
    return user, attributes or {}


def _legible(reply: bytes) -> bytes | str:
    """Python's XML parser cannot read GBK, which servers send with a declaration or with none. GB18030 includes it."""
    reply = reply.lstrip()
    declared = found[1].lower() if (found := _DECLARED_ENCODING.match(reply)) else b"utf-8"
    if declared.startswith(b"gb"):
        return reply.decode("gb18030")
    if declared == b"utf-8":
        try:
            reply.decode()
        except UnicodeDecodeError:
            return reply if reply.startswith((BOM_UTF16_BE, BOM_UTF16_LE)) else reply.decode("gb18030")
    return reply


def _service(callback: str, kept: Mapping[str, str]) -> str:
    return f"{callback}?state={kept['state']}"


def _client(sign_on: SignOn, service: str, session: requests.Session | None = None) -> Any:
    version = 2 if sign_on.protocol == Protocol.CAS_2 else 3
    return CASClient(
        version=version, server_url=f"{sign_on.address.rstrip('/')}/", service_url=service, session=session
    )
