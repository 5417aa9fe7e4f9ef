"""Getting tokens, against an endpoint on loopback. tests/kafka/test_security.py shows them to a broker."""

import asyncio
import base64
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import trustme

from goalrec import InputError
from streamapp.kafka.security import RefusedError, client_options, diagnose
from streamapp.kafka.tokens import endpoint as endpoint_module
from streamapp.kafka.tokens.provider import NoTokenError
from streamapp.settings import Security
from streamapp.system.ports import free_port
from tests.support import eventually, goalstream
from tests.tokens import CLIENT, SECRET, Issuer, aws_variables, token_endpoint

ISSUER = Issuer()


@pytest.fixture
def endpoint():
    with token_endpoint(ISSUER) as served:
        yield served


@pytest.fixture
def clock(monkeypatch):
    """Moves the time of day on by so many seconds."""

    def advance(seconds):
        before = time.time
        monkeypatch.setattr(time, "time", lambda: before() + seconds)

    return advance


def client_of(url, **settings):
    """With a scope of its own, since equal settings share their token and a port may come twice."""
    client = {"oauth_client_id": CLIENT, "oauth_client_secret": SECRET, "oauth_scope": f"s{time.monotonic_ns()}"}
    return Security(sasl_mechanism="OAUTHBEARER", oauth_token_url=url, **client | settings)


def provider_of(security):
    return client_options(security)["sasl_oauth_token_provider"]


def token(security):
    return asyncio.run(provider_of(security).token())


def diagnosis(security):
    return asyncio.run(diagnose(f"127.0.0.1:{free_port()}", security))


def test_event_loops_on_several_threads_share_one_request_and_run_while_it_lasts(endpoint):
    security, running = client_of(endpoint.url), []
    provider = provider_of(security)
    endpoint.answering.clear()

    async def ask():
        waiting = [asyncio.create_task(provider.token()) for _ in range(4)]
        await asyncio.sleep(0.01)
        waiting.pop().cancel()
        running.append(not any(task.done() for task in waiting))
        return await asyncio.gather(*waiting)

    with ThreadPoolExecutor(2) as threads:
        asked = [threads.submit(asyncio.run, ask()) for _ in range(2)]
        eventually(lambda: running == [True, True], "both loops to run", pause=0.01)
        endpoint.answering.set()
    assert {value for each in asked for value in each.result()} == {token(security)}
    assert len(endpoint.forms) == 1
    assert "Sesame" not in repr(security)
    assert token(security) not in repr(vars(provider))


@pytest.mark.parametrize("expires_in", [{"expires_in": 3600}, {"expires_in": "3600"}, {}], ids=str)
def test_a_token_is_renewed_after_half_of_its_life(endpoint, clock, expires_in):
    security, first = client_of(endpoint.url), "opaque" if expires_in else ISSUER.token(3600)
    endpoint.answer = 200, {"access_token": first, **expires_in}
    assert token(security) == first
    endpoint.answer = None
    clock(1700)
    assert (token(security), len(endpoint.forms)) == (first, 1)
    clock(200)
    eventually(lambda: token(security) != first, "a new token")
    assert len(endpoint.forms) == 2


def test_the_old_token_serves_until_it_expires_while_the_endpoint_is_down(endpoint, clock, caplog):
    security = client_of(endpoint.url)
    first, provider_of(security).was_accepted = token(security), True
    endpoint.answer = 503, b""
    clock(3500)
    assert {token(security) for _ in range(50)} == {first}
    assert len(endpoint.forms) < 10
    eventually(lambda: "cannot renew the token for Kafka" in caplog.text, "the warning")
    clock(200)
    with pytest.raises(NoTokenError, match="HTTP 503"):
        token(security)
    endpoint.answer = None
    eventually(lambda: not diagnosis(security), "the endpoint to be asked again")
    assert token(security) != first


def test_a_token_that_a_broker_refused_is_replaced_soon_but_not_at_once(endpoint, clock):
    security = client_of(endpoint.url)
    provider_of(security).note_refusal(first := token(security))
    assert token(security) == first
    clock(6)
    eventually(lambda: token(security) != first, "a new token")


def test_an_endpoint_that_is_away_silent_or_busy_is_waited_for(endpoint, monkeypatch):
    assert "Connection refused" in diagnosis(client_of(f"http://127.0.0.1:{free_port()}/token"))
    assert "the TLS handshake failed" in diagnosis(client_of(endpoint.url.replace("http", "https")))
    endpoint.answer = 429, b""
    assert "HTTP 429" in diagnosis(client_of(endpoint.url))
    endpoint.answer = 200, {"access_token": "old", "expires_in": 0}
    assert "has already expired" in diagnosis(client_of(endpoint.url))
    endpoint.answering.clear()
    monkeypatch.setattr(endpoint_module, "_TIMEOUT", 0.1)
    assert "no answer within 0.1 s" in diagnosis(client_of(endpoint.url))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((400, {"error": "invalid_scope", "error_description": SECRET}), r"invalid_scope\). Check --oauth-scope"),
        ((401, {"error": SECRET}), r"\(HTTP 401\). Check --oauth-client-id"),
        ((404, SECRET.encode()), r"\(HTTP 404\). Check --oauth-token-url"),
        ((200, b"<html>Sesame"), "did not answer with a bearer token"),
        ((200, ["Sesame"]), "did not answer with a bearer token"),
        ((200, {"access_token": "Sesame\x01more=this"}), "did not answer with a bearer token"),
        ((200, {"access_token": "Sesame" * 10**6}), "did not answer with a bearer token"),
    ],
    ids=["scope", "client", "address", "page", "list", "separator", "huge"],
)
def test_an_answer_without_a_token_is_a_refusal_and_is_not_quoted(endpoint, answer, message):
    endpoint.answer = answer
    with pytest.raises(RefusedError, match=message) as refusal:
        diagnosis(client_of(f"{endpoint.url}?key=Sesame"))
    assert "Sesame" not in str(refusal.value)


@pytest.mark.parametrize("status", [302, 307])
def test_a_redirect_is_not_followed(endpoint, status):
    with token_endpoint(ISSUER) as elsewhere:
        endpoint.answer, endpoint.headers = (status, b""), {"Location": elsewhere.url}
        with pytest.raises(RefusedError, match="redirects"):
            diagnosis(client_of(endpoint.url))
    assert elsewhere.forms == []


def test_the_secret_goes_to_no_endpoint_that_is_not_trusted():
    with token_endpoint(ISSUER, trustme.CA()) as endpoint, pytest.raises(RefusedError, match=r"trusted.*--oauth-ca"):
        diagnosis(client_of(endpoint.url))
    assert endpoint.forms == []


def test_only_https_takes_a_proxy(endpoint, monkeypatch):
    with token_endpoint(ISSUER) as proxy:
        proxy.answer = 407, b""
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        for name in ("http_proxy", "https_proxy"):
            monkeypatch.setenv(name, proxy.url.removesuffix("/token").replace("//", "//user:Sesame@"))
        assert token(client_of(endpoint.url))
        assert proxy.forms == []
        hint = diagnosis(client_of(endpoint.url.replace("http", "https")))
    assert "the proxy answers HTTP 407" in hint
    assert "Sesame" not in hint


def test_a_token_file_is_read_anew_and_its_last_token_bridges_a_gap(tmp_path):
    file = tmp_path / "token"
    security = Security(sasl_mechanism="OAUTHBEARER", oauth_token_file=str(file))
    file.write_text("first\r\n", encoding="utf-16")  # As PowerShell saves it.
    assert token(security) == "first"
    file.write_text(f"a.{base64.b64encode(b'[1]').decode().rstrip('=')}.b")
    eventually(lambda: token(security) == file.read_text(), "the second token")
    second = token(security)
    file.write_text("")
    assert token(security) == second


@pytest.mark.parametrize("content", [b"", b"Bearer Sesame", b'{"access_token": "Sesame"}', b"Sesame\nSesame", b"\xff"])
def test_a_file_without_a_bare_token_is_bad_input_and_is_not_quoted(tmp_path, content):
    (file := tmp_path / "token").write_bytes(content)
    with pytest.raises(InputError, match="token: expected one line with the bare token") as refusal:
        diagnosis(Security(sasl_mechanism="OAUTHBEARER", oauth_token_file=str(file)))
    assert "Sesame" not in str(refusal.value)


FILE = {"oauth_token_file": "token"}
CLIENT_SETTINGS = {"oauth_client_id": "me", "oauth_client_secret": "Sesame"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "OAUTHBEARER needs one of .* and found none"),
        (FILE | {"msk_iam_region": "eu-west-1"}, "found --oauth-token-file and --msk-iam-region"),
        (FILE | {"sasl_mechanism": "PLAIN"}, "--oauth-token-file needs --sasl-mechanism OAUTHBEARER"),
        ({"sasl_mechanism": "PLAIN", "oauth_scope": "x"}, "--oauth-scope needs --sasl-mechanism"),
        ({"sasl_mechanism": "PLAIN", "sasl_extensions": ("a=b",)}, "--sasl-extension needs --sasl-mechanism"),
        (FILE | {"sasl_password": "Sesame"}, "would not use --sasl-password"),
        (FILE | {"security_protocol": "ssl"}, "would not use the token"),
        (FILE | {"oauth_client_secret": "Sesame"}, "would not use --oauth-client-secret"),
        ({"oauth_token_url": "https://id.invalid", "oauth_client_id": "me"}, "needs --oauth-client-id, and"),
        (CLIENT_SETTINGS | {"oauth_token_url": "http://id.invalid/token"}, "unencrypted"),
        (CLIENT_SETTINGS | {"oauth_token_url": "http://127.0.0.1.id.invalid/token"}, "unencrypted"),
        (CLIENT_SETTINGS | {"oauth_token_url": "https://me:Sesame@id.invalid"}, "give the user and password as"),
        (CLIENT_SETTINGS | {"oauth_token_url": "id.invalid/Sesame"}, "expected an address"),
        (CLIENT_SETTINGS | {"oauth_token_url": "https://id.invalid:Sesame"}, "expected an address"),
        (CLIENT_SETTINGS | {"oauth_token_url": "http://[::1]/", "oauth_ca": "ca"}, "would not use --oauth-ca"),
        ({"msk_iam_region": "Ireland"}, "expected a region"),
        ({"msk_iam_region": "us-gov-west-1", "sasl_extensions": ("a=b",)}, "would not use --sasl-extension"),
        (FILE | {"sasl_extensions": ("a=b", "Sesame")}, "number 2: expected NAME=VALUE"),
        (FILE | {"sasl_extensions": ("auth=Sesame",)}, "expected NAME=VALUE"),
        (FILE | {"sasl_extensions": ("a=\x01",)}, "expected NAME=VALUE"),
        (FILE | {"sasl_extensions": ("a=b", "a=c")}, "a is given twice"),
    ],
)
def test_a_setting_that_is_unsafe_or_would_have_no_effect_is_refused(settings, message):
    with pytest.raises(InputError, match=message) as refusal:
        Security(**{"sasl_mechanism": "OAUTHBEARER"} | settings)
    assert "Sesame" not in str(refusal.value)


def test_help_shows_no_secret():
    shown = goalstream("worker", "--help", env={"GOALSTREAM_OAUTH_CLIENT_SECRET": "Sesame"}).stdout
    assert "--oauth-client-secret-file" in shown
    assert "Sesame" not in shown


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preamble", "variables", "code", "message"),
    [
        ("sys.modules['aws_msk_iam_sasl_signer'] = None", {}, 2, 'pip install -e ".[msk]"'),
        ("pass", {}, 1, "found no AWS credentials"),
        ("pass", {"AWS_PROFILE": "absent"}, 1, "profile (absent) could not be found"),
    ],
    ids=["extra", "credentials", "profile"],
)
def test_what_msk_lacks_ends_the_command_without_waiting(tmp_path, preamble, variables, code, message):
    program = f"import sys; {preamble}; from streamapp.cli.main import main; main()"
    flags = f"--brokers 127.0.0.1:{free_port()} --wait 100000 --sasl-mechanism oauthbearer --msk-iam-region eu-west-1"
    environment = aws_variables(tmp_path, credentials=False) | variables
    command = [sys.executable, "-c", program, "models", *flags.split()]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, message in line) == (code, True), line
