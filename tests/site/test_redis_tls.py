"""`rediss://` against a real Redis, whose certificate is from a private authority."""

import socket

from cardsys.operating import doctor
from cardsys.site import environment
from tests.certificates import write_certificate
from tests.installation import wait_until


def test_only_a_trusted_certificate_for_the_right_host_is_accepted(installation, program, settings, monkeypatch):
    (certificate, key), port = write_certificate(installation.folder), installation.redis_port
    tls = "--tls-port", port, "--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"
    installation.start(program("redis-server"), "--bind", "127.0.0.1", "--port", 0, "--save", "", *tls)
    wait_until(lambda: socket.create_connection(("127.0.0.1", port)).close() is None)
    untrusted = f"rediss://127.0.0.1:{port}/0"
    trusted = f"{untrusted}?ssl_ca_certs={certificate}"

    def advice(url):
        monkeypatch.setenv("REDIS_URL", url)
        settings.REDIS_URL = environment.redis_url()
        return "".join(each.advice for each in doctor._queue())

    for url in untrusted, f"{untrusted}?ssl_cert_reqs=requierd", trusted.replace("127.0.0.1", "localhost"):
        assert "certificate is not trusted" in advice(url), url

    for url in untrusted, trusted:
        installation.environment["REDIS_URL"] = url
        installation.start(installation.command, "worker", "--concurrency", 1)
    wait_until(lambda: "CERTIFICATE_VERIFY_FAILED" in installation.log.read_text())
    wait_until(lambda: advice(trusted) == "")
