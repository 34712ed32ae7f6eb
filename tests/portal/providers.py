"""A small provider of OpenID Connect and CAS on loopback, written from the protocols. It signs with pycryptodome."""

import json
import secrets
import time
from base64 import b64decode, urlsafe_b64encode
from functools import cache
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event
from urllib.parse import parse_qsl, unquote_plus, urlencode, urlsplit

from Crypto.Hash import SHA256
from Crypto.PublicKey import ECC
from Crypto.Signature import DSS

CLIENT, SECRET = "cards", "a-secret-of-the-client"


@cache
def key(owner):
    return ECC.generate(curve="P-256")


def encoded(data):
    return urlsafe_b64encode(data).rstrip(b"=").decode()


class Provider(ThreadingHTTPServer):
    """Tests spoil its answers through its attributes."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.user, self.claims, self.user_info, self.discovery = "u1", {"number": "0001"}, {}, {}
        self.signer, self.algorithm = "provider", "ES256"
        self.outage = None  # "error", "garbage" or "silence"
        self.client, self.secret = CLIENT, SECRET
        self.encoding, self.prologue = "utf-8", ""
        self.closing = Event()
        self._issued = {}

    def authorise(self, address):
        """The user signs in at this address. Returns where the browser is sent back to."""
        assert address.startswith(self.address)
        asked, proof = dict(parse_qsl(urlsplit(address).query)), f"ST-{secrets.token_hex(8)}"
        self._issued[proof] = asked
        if urlsplit(address).path == "/cas/login":
            return f"{asked['service']}&ticket={proof}"
        assert (asked["response_type"], asked["code_challenge_method"]) == ("code", "S256")
        return f"{asked['redirect_uri']}?{urlencode({'code': proof, 'state': asked['state']})}"

    def answer(self, path, fields, authorization):
        match path:
            case "/.well-known/openid-configuration":
                names = "authorization_endpoint", "token_endpoint", "userinfo_endpoint", "jwks_uri"
                offered = {"issuer": self.address, "id_token_signing_alg_values_supported": ["ES256", "none"]}
                return 200, {name: f"{self.address}/{name}" for name in names} | offered | self.discovery
            case "/jwks_uri":
                x, y = (encoded(int(each).to_bytes(32)) for each in key("provider").pointQ.xy)
                return 200, {"keys": [{"kty": "EC", "crv": "P-256", "kid": "1", "x": x, "y": y}]}
            case "/token_endpoint":
                return self._token(fields, authorization)
            case "/userinfo_endpoint" if authorization == "Bearer access":
                return 200, {"sub": self.user} | self.user_info
            case "/cas/serviceValidate" | "/cas/p3/serviceValidate":
                return 200, self.prologue + self._validate(fields, has_attributes="/p3/" in path)
        return 404, "There is nothing here."

    def _token(self, fields, authorization):
        credentials = b64decode(authorization.removeprefix("Basic ")).decode().split(":")
        if list(map(unquote_plus, credentials)) != [self.client, self.secret]:  # RFC 6749, 2.3.1
            return 401, {"error": "invalid_client"}
        asked = self._issued.pop(fields["code"], {})
        challenge = encoded(sha256(fields["code_verifier"].encode()).digest())
        if (asked.get("code_challenge"), asked.get("redirect_uri")) != (challenge, fields["redirect_uri"]):
            return 400, {"error": "invalid_grant"}
        now = int(time.time())
        claims = {"iss": self.address, "sub": self.user, "aud": CLIENT, "iat": now, "exp": now + 60}
        parts = {"alg": self.algorithm, "kid": "1"}, claims | {"nonce": asked["nonce"]} | self.claims
        body = ".".join(encoded(json.dumps(part).encode()) for part in parts)
        signature = DSS.new(key(self.signer), "fips-186-3").sign(SHA256.new(body.encode())) if self.signer else b""
        tokens = {"token_type": "Bearer", "access_token": "access"}
        return 200, tokens | ({"id_token": f"{body}.{encoded(signature)}"} if self.algorithm else {})

    def _validate(self, fields, has_attributes):
        verdict = '<cas:authenticationFailure code="INVALID_TICKET"/>'
        if self._issued.pop(fields["ticket"], {}).get("service") == fields["service"]:
            values = "".join(f"<cas:{name}>{value}</cas:{name}>" for name, value in self.claims.items())
            about = f"<cas:user>{self.user}</cas:user>" + f"<cas:attributes>{values}</cas:attributes>" * has_attributes
            verdict = f"<cas:authenticationSuccess>{about}</cas:authenticationSuccess>"
        return f'<cas:serviceResponse xmlns:cas="http://www.yale.edu/tp/cas">{verdict}</cas:serviceResponse>'


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address, form = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        if self.server.outage == "silence":
            self.server.closing.wait()
            return
        status, body = {"error": (503, "Down"), "garbage": (200, "<html>")}.get(
            self.server.outage
        ) or self.server.answer(address.path, dict(parse_qsl(address.query or form)), self.headers.get("Authorization"))
        self.send_response(status)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode(self.server.encoding))

    def do_POST(self):
        self.do_GET()

    def log_message(self, *arguments):
        pass
