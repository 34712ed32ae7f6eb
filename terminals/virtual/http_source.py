"""The server's download routes, as a terminal calls them."""

from typing import Any, TypeVar

import httpx
import msgspec

from terminals.downloads.messages import PAGES, Acknowledged, Acknowledgement, Page, Query, Time, UnknownVersion

T = TypeVar("T")


class HttpSource:
    """`client` has the server's address as its base. A refusal or a network fault raises `httpx.HTTPError`."""

    def __init__(self, client: httpx.Client, token: str) -> None:
        self._client = client
        self._headers = {"Authorization": f"Bearer {token}"}

    def page(self, download: str, query: Query) -> Page:
        return self._call(PAGES[download], "GET", f"downloads/{download}/", params=msgspec.to_builtins(query))

    def acknowledge(self, download: str, acknowledgement: Acknowledgement) -> Acknowledged:
        """Report the version in use. A busy server holds up no other download, for every sync reports it again."""
        body = msgspec.to_builtins(acknowledgement)
        try:
            return self._call(Acknowledged, "POST", f"downloads/{download}/acknowledgements/", json=body)
        except httpx.HTTPStatusError as error:
            if error.response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                raise
            return Acknowledged(logged=False)

    def time(self, clock: str = "") -> Time:
        return self._call(Time, "GET", "time/", params={"clock": clock})

    def _call(self, kind: type[T], method: str, route: str, **request: Any) -> T:
        answer = self._client.request(method, f"/api/v1/{route}", headers=self._headers, **request)
        if answer.status_code == httpx.codes.CONFLICT:
            raise UnknownVersion(answer.json()["detail"])
        return msgspec.json.decode(answer.raise_for_status().content, type=kind)
