"""Tokens for Amazon MSK's IAM access control, which AWS's library signs with the process's AWS credentials."""

import logging
import time
from typing import Any

from goalrec import InputError
from streamapp.errors import ServiceError
from streamapp.kafka.tokens.source import Token, TokenDeniedError

# Signing costs no request, and a token dies with the credentials that signed it, whatever expiry it states.
_RENEW_AFTER = 10


class MskSigner:
    """AWS's signer, with the credentials that any AWS tool would find."""

    name = "AWS's signer"
    advice = "Check --msk-iam-region, and that the AWS identity is allowed kafka-cluster:Connect"

    def __init__(self, region: str) -> None:
        self._region = region
        # Kept, since they renew themselves. Found anew, an assumed role would get another session name each time,
        # and a broker lets no connection change its principal.
        self._credentials: Any = None

    def fetch(self) -> Token:
        # At debug level they log the session token and each signature.
        for library in ("boto3", "botocore", "urllib3"):
            logging.getLogger(library).setLevel(logging.CRITICAL)
        try:
            from aws_msk_iam_sasl_signer.MSKAuthTokenProvider import generate_auth_token_from_credentials_provider
            from botocore.credentials import CredentialProvider
        except ImportError:
            remedy = 'In a clone of goalstream, run: pip install -e ".[msk]"'
            raise InputError(f"--msk-iam-region needs AWS's signer library. {remedy}") from None
        provider = CredentialProvider()
        provider.load = self._current_credentials
        value, expiry_ms = generate_auth_token_from_credentials_provider(self._region, provider)
        return Token(value, renew_at=time.time() + _RENEW_AFTER, expires_at=expiry_ms / 1000)

    def _current_credentials(self) -> Any:
        from botocore import exceptions
        from botocore.session import Session

        try:
            self._credentials = self._credentials or Session().get_credentials()
            current = self._credentials and self._credentials.get_frozen_credentials()
        except (exceptions.ProfileNotFound, exceptions.PartialCredentialsError, exceptions.ConfigParseError) as error:
            raise TokenDeniedError(f"cannot use the AWS credentials: {error}") from None
        except (exceptions.BotoCoreError, exceptions.ClientError, OSError, RuntimeError) as error:
            # Not its text, which can hold whatever a credential process printed.
            code = error.response.get("Error", {}).get("Code") if isinstance(error, exceptions.ClientError) else None
            remedy = "To see why, run: aws sts get-caller-identity"
            raise ServiceError(f"cannot get the AWS credentials ({code or type(error).__name__}). {remedy}") from None
        if not (current and current.access_key and current.secret_key):
            self._credentials = None
            remedy = "Give this process a role, or set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            raise TokenDeniedError(f"--msk-iam-region found no AWS credentials. {remedy}")
        return current
