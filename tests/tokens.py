"""An identity provider on loopback, and made-up AWS credentials."""

import base64
import hashlib
import hmac
import json
import os
import ssl
import threading
import time
import uuid
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, quote, unquote_plus, urlencode, urlsplit

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

AUDIENCE, CLIENT, SECRET = "kafka", "all", "Sesame: 100% +ü&="
AWS_KEY_ID, AWS_SECRET, AWS_SESSION = "MADEUPKEYID", "Sesame/for/AWS", "Sesame-for-the-session"


def encoded(content):
    data = content if isinstance(content, bytes) else json.dumps(content).encode()
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


class Issuer:
    """Signs JSON Web Tokens with a key of its own."""

    NAME = "the-tests"

    def __init__(self):
        self._key = rsa.generate_private_key(65537, 2048)

    def public_keys(self):
        """As a JSON Web Key Set."""
        modulus = encoded(self._key.public_key().public_numbers().n.to_bytes(256))
        return json.dumps({"keys": [{"kty": "RSA", "kid": "only", "alg": "RS256", "n": modulus, "e": "AQAB"}]}).encode()

    def token(self, seconds=3600):
        now = int(time.time())
        claims = {
            "iss": self.NAME,
            "aud": AUDIENCE,
            "sub": CLIENT,
            "iat": min(now, now + seconds),
            "exp": now + seconds + 1,
        }
        signed = f"{encoded({'alg': 'RS256', 'kid': 'only'})}.{encoded(claims | {'jti': uuid.uuid4().hex})}"
        return f"{signed}.{encoded(self._key.sign(signed.encode(), padding.PKCS1v15(), hashes.SHA256()))}"


class _TokenRequest(BaseHTTPRequestHandler):
    def do_POST(self):
        endpoint = self.server.endpoint
        endpoint.forms.append(dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"] or 0)).decode())))
        endpoint.answering.wait(60)
        status, body = endpoint.answer or self._usual_answer(endpoint)
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        with suppress(OSError):
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **endpoint.headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

    do_GET = do_CONNECT = do_POST

    def _usual_answer(self, endpoint):
        given = base64.b64decode(self.headers.get("Authorization", "").removeprefix("Basic ")).decode()
        if [unquote_plus(part) for part in given.split(":")] != [CLIENT, endpoint.secret]:
            return 401, {"error": "invalid_client", "error_description": f"{given} is wrong"}
        token = endpoint.issuer.token(endpoint.seconds)
        return 200, {"access_token": token, "token_type": "Bearer", "expires_in": endpoint.seconds}

    def log_message(self, *arguments):
        pass


@contextmanager
def token_endpoint(issuer, authority=None):
    """Serves client credentials at `url`, over TLS if there is an authority. `forms` has what it was sent.

    A test may change the tokens' `issuer` and `seconds` or the `secret`, set an `answer` of status and body with more
    `headers`, or clear `answering` to keep clients waiting.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), _TokenRequest) as server:
        if authority:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            authority.issue_cert("127.0.0.1").configure_cert(context)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        url = f"{'https' if authority else 'http'}://127.0.0.1:{server.server_port}/token"
        endpoint = server.endpoint = SimpleNamespace(url=url, issuer=issuer, seconds=3600, secret=SECRET, forms=[])
        endpoint.answer, endpoint.headers, endpoint.answering = None, {}, threading.Event()
        endpoint.answering.set()
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield endpoint
        finally:
            endpoint.answering.set()
            server.shutdown()


def aws_variables(folder, credentials=True):
    """An environment in which AWS's libraries find these credentials or none, and have nobody to ask for others."""
    absent = str(folder / "absent")
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("AWS_", "GOALSTREAM_"))}
    variables |= dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"), absent)
    keys = {"AWS_ACCESS_KEY_ID": AWS_KEY_ID, "AWS_SECRET_ACCESS_KEY": AWS_SECRET, "AWS_SESSION_TOKEN": AWS_SESSION}
    return variables | {"AWS_EC2_METADATA_DISABLED": "true"} | (keys if credentials else {})


def assert_signed_for_msk(token, region):
    """The token is an address, signed by AWS's Signature Version 4 with our credentials. Returns the signature."""
    url = urlsplit(base64.urlsafe_b64decode(token + "==").decode())
    query = dict(parse_qsl(url.query))
    signature, moment = query.pop("X-Amz-Signature"), query["X-Amz-Date"]
    scope = f"{moment[:8]}/{region}/kafka-cluster/aws4_request"
    assert query.pop("User-Agent").startswith("aws-msk-iam-sasl-signer-python/")
    assert (url.netloc, query["Action"]) == (f"kafka.{region}.amazonaws.com", "kafka-cluster:Connect")
    assert (query["X-Amz-Credential"], query["X-Amz-Security-Token"]) == (f"{AWS_KEY_ID}/{scope}", AWS_SESSION)

    ordered = urlencode(sorted(query.items()), quote_via=quote)
    request = f"GET\n/\n{ordered}\nhost:{url.netloc}\n\nhost\n{hashlib.sha256().hexdigest()}"
    statement = f"AWS4-HMAC-SHA256\n{moment}\n{scope}\n{hashlib.sha256(request.encode()).hexdigest()}"
    digest = f"AWS4{AWS_SECRET}".encode()
    for part in (*scope.split("/"), statement):
        digest = hmac.digest(digest, part.encode(), "sha256")
    assert signature == digest.hex()
    return signature
