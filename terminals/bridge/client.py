"""The bridge's HTTP calls to the server, which `terminals.desk.views` answers. The server never calls the bridge."""

import ipaddress
from typing import TypeVar

import httpx
import msgspec

from cardsys.cards.messages import Answer, Code, Enrolment, Permit, Poll, Proposal, Receipt, Report
from cardsys.cards.rfidsim.steps import Step
from cardsys.cards.sim.messages import Challenge, SimPermit, SimReport
from cardsys.errors import Refusal
from cardsys.language import gettext as _

T = TypeVar("T")

_TIMEOUT_SECONDS = 30


class Unreachable(Refusal):
    """The server gave no answer, so the request may or may not have been carried out."""


class Declined(Refusal):
    """The server has refused the request. The message is its reason."""


class NotEnrolled(Refusal):
    """The server does not accept this bridge's token, so the desk must be enrolled again."""


class _Problem(msgspec.Struct):
    detail: str


def is_loopback(url: httpx.URL) -> bool:
    """Whether the address is of this same machine."""
    try:
        return ipaddress.ip_address(url.host).is_loopback
    except ValueError:
        return url.host == "localhost"


class Client:
    """One desk's connection to the server. Any call may raise `Unreachable`, `Declined` or `NotEnrolled`."""

    def __init__(
        self, server: str, token: str = "", language: str = "en", transport: httpx.BaseTransport | None = None
    ) -> None:
        self._server = httpx.URL(server)
        self._http = httpx.Client(
            base_url=server.rstrip("/") + "/api/v1/",
            headers={"Accept-Language": language, "Content-Type": "application/json"}
            | ({"Authorization": f"Bearer {token}"} if token else {}),
            timeout=_TIMEOUT_SECONDS,
            transport=transport,
            trust_env=not is_loopback(self._server),  # An office's proxy cannot reach this machine's loopback.
        )

    def enrol(self, code: str) -> Enrolment:
        """Exchange a single-use enrolment code for the desk's token."""
        return self._post("enrolments/", Code(code), Enrolment)

    def poll(self, poll: Poll) -> Answer:
        """Say what is on the reader, and get the order for it, if there is one."""
        return self._post("desk/", poll, Answer)

    def propose(self, job: str, proposal: Proposal) -> Permit:
        """Ask to move a job's money, and get the attempt with the MAC that the card needs."""
        return self._post(f"desk/jobs/{job}/attempts/", proposal, Permit)

    def seal(self, job: str, step: Step) -> bytes:
        """Get one RFID-SIM command, sealed by the server."""
        return self._post(f"desk/jobs/{job}/seals/", step, bytes)

    def report(self, report: Report) -> Receipt:
        """Report on one run of a job, and get a message for the clerk. It is safe to repeat."""
        return self._post(f"desk/jobs/{report.job}/reports/", report, Receipt)

    def challenge(self, job: str, challenge: Challenge) -> SimPermit:
        """Send the challenge of a SIM's write, and get the permit to carry it out."""
        return self._post(f"desk/sims/{job}/challenges/", challenge, SimPermit)

    def report_sim(self, report: SimReport) -> Receipt:
        """Report on writing a SIM, and get a message for the clerk."""
        return self._post(f"desk/sims/{report.job}/reports/", report, Receipt)

    def _post(self, path: str, message: object, kind: type[T]) -> T:
        try:
            response = self._http.post(path, content=msgspec.json.encode(message))
        except httpx.HTTPError as error:
            raise self._unreachable(str(error) or type(error).__name__) from None
        try:
            if response.is_success:
                return msgspec.json.decode(response.content, type=kind)
            detail = msgspec.json.decode(response.content, type=_Problem).detail
        except (msgspec.DecodeError, UnicodeError):
            raise self._unreachable(f"HTTP {response.status_code}") from None
        if response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            raise NotEnrolled(_("The server no longer knows this desk. Enrol it again with --code."))
        if response.status_code in (httpx.codes.BAD_REQUEST, httpx.codes.NOT_FOUND, httpx.codes.CONFLICT):
            raise Declined(detail)
        if response.status_code == httpx.codes.SERVICE_UNAVAILABLE:
            raise Unreachable(detail)
        raise self._unreachable(f"HTTP {response.status_code}")

    def _unreachable(self, cause: str) -> Unreachable:
        message = _("cardsys does not answer at %(server)s (%(cause)s). Check the address and the network.")
        return Unreachable(message % {"server": self._server.copy_with(username=None, password=None), "cause": cause})
