"""OpenID Connect's code flow with PKCE, through Authlib."""

from base64 import b64encode
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

import requests
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.django_client import DjangoOAuth2App
from django.utils.translation import gettext as _
from joserfc.errors import JoseError

from cardsys.errors import Refusal
from cardsys.portal.models import SignOn
from cardsys.portal.sign_on import terms
from cardsys.portal.sign_on.terms import Departure, Unproven, Unreachable

_ENDPOINTS = "authorization_endpoint", "token_endpoint", "jwks_uri"
# Whatever the provider offers, a token must be signed with a private key: never "none", and no shared secret.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]


def check(sign_on: SignOn) -> None:
    """Raise unless the provider answers, and can sign its ID tokens with a private key."""
    with _failures():
        client = _client(sign_on)
        offered = client.server_metadata["offered_algorithms"] or _ALGORITHMS
        if set(offered) & set(_ALGORITHMS) and any(
            key["kty"] in ("RSA", "EC") for key in client.fetch_jwk_set()["keys"]
        ):
            return
    raise Refusal(_("This provider signs with no RSA or ECDSA key. Turn on RS256 there: HS256 is not accepted."))


def depart(sign_on: SignOn, callback: str) -> Departure:
    with _failures():
        made = _client(sign_on).create_authorization_url(callback)
    return Departure(made.pop("url"), made)


def identify(sign_on: SignOn, callback: str, kept: Mapping[str, str], answer: Mapping[str, Any]) -> object:
    if not answer.get("code"):
        raise Unproven("the provider sent no code")
    with _failures():
        client = _client(sign_on)
        token = client.fetch_access_token(callback, code=answer["code"], code_verifier=kept["code_verifier"])
        expected = {"iss": client.server_metadata["issuer"], "aud": sign_on.client_id}
        options = {claim: {"essential": True, "values": [value]} for claim, value in expected.items()}
        if (claims := client.parse_id_token(token, kept["nonce"], options)) is None:
            raise Unproven("the provider sent no ID token")
        name = sign_on.claim or "sub"
        if name in claims or "userinfo_endpoint" not in client.server_metadata:
            return claims.get(name)
        more = client.userinfo(token=token)
        if more.get("sub") != claims["sub"]:  # OpenID Connect Core 5.3.2
            raise Unproven("the user info is someone else's")
        return more.get(name)


def _client(sign_on: SignOn) -> Any:
    """Authlib takes each field of a discovery document as an option, so it is given only those that are checked."""
    issuer, patience = sign_on.address.rstrip("/"), {"default_timeout": terms.TIMEOUT_SECONDS}
    discovery = f"{issuer}/.well-known/openid-configuration"
    found = DjangoOAuth2App(None, server_metadata_url=discovery, client_kwargs=patience).load_server_metadata()
    if str(found.get("issuer")).rstrip("/") != issuer:
        raise Unreachable("the discovery document names another issuer")
    names = [*_ENDPOINTS, *found.keys() & {"userinfo_endpoint"}]
    if not all(terms.is_protected(str(found.get(name))) for name in names):
        raise Unreachable("an endpoint is missing from the discovery document, or is not https")
    methods = found.get("token_endpoint_auth_methods_supported") or ["client_secret_basic"]
    options = {
        "scope": " ".join(dict.fromkeys(["openid", *sign_on.scopes.split()])),
        "code_challenge_method": "S256",
        "token_endpoint_auth_method": _basic_credentials if "client_secret_basic" in methods else "client_secret_post",
    }
    return DjangoOAuth2App(
        None,
        client_id=sign_on.client_id,
        client_secret=terms.secret_of(sign_on),
        client_kwargs=patience | options,
        id_token_signing_alg_values_supported=_ALGORITHMS,
        offered_algorithms=found.get("id_token_signing_alg_values_supported"),
        **{name: found[name] for name in ("issuer", *names)},
    )


def _basic_credentials(client: Any, method: str, uri: str, headers: Any, body: Any) -> tuple[str, Any, Any]:
    """RFC 6749, 2.3.1 has the id and the secret form-encoded first, which Authlib leaves out."""
    pair = ":".join(quote(each, safe="") for each in (client.client_id, client.client_secret))
    headers["Authorization"] = f"Basic {b64encode(pair.encode()).decode()}"
    return uri, headers, body


@contextmanager
def _failures() -> Iterator[None]:
    try:
        yield
    except JoseError as fault:
        raise Unproven(f"the ID token has the fault {fault.error} {getattr(fault, 'claim', '')}") from None
    except AuthlibBaseError as fault:
        raise Unproven(f"the provider answered {str(fault.error)[:40]!r}") from None
    # Authlib takes the shape of the provider's JSON on trust.
    except (requests.RequestException, AttributeError, LookupError, TypeError, ValueError) as fault:
        raise Unreachable(type(fault).__name__) from None
