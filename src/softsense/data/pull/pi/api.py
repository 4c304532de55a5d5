"""Asking PI Web API, by GET alone, and sorting its failures into outages and mistakes."""

import ssl
import time
from typing import TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from softsense.errors import InputError, Unreachable

# Before each further try of a request that was turned away as one too many.
PAUSES_S = (0.1, 0.5, 1, 2, 4, 8)
LONGEST_PAUSE_S = 120


class Fault(BaseModel):
    StatusCode: int = 500
    Errors: list[object] | None = None


class Answer(BaseModel):
    """A failure after the first byte cannot change the status, so it is put in the body of a 200."""

    WebException: Fault | None = None
    Errors: list[object] | None = None


Body = TypeVar("Body", bound=Answer)


class Rejected(InputError):
    """The server will not answer this request, but may answer another."""

    def __init__(self, url: str, status: int, reason: str) -> None:
        super().__init__(f"{url} answered {status}: {reason}. Check `url` and `tags`.")
        self.status, self.reason = status, reason


class WebApi:
    def __init__(self, client: httpx.Client) -> None:
        self._client = client
        self.url = str(client.base_url).rstrip("/")

    def get(self, path: str, body: type[Body], /, **query: str | int) -> Body:
        response = self._send(path, query)
        for pause in PAUSES_S:
            if response.status_code != httpx.codes.TOO_MANY_REQUESTS:
                break
            asked = response.headers.get("Retry-After", "")
            time.sleep(min(int(asked), LONGEST_PAUSE_S) if asked.isdecimal() else pause)
            response = self._send(path, query)
        self._check(response)
        try:
            return body.model_validate_json(response.content)
        except ValidationError as error:
            if error.errors()[0]["type"] == "json_invalid" and response.content.startswith(b"{"):
                raise Unreachable(f"{self.url} broke off its answer.") from None
            raise InputError(f"{self.url} does not answer as PI Web API does. Check `url`.") from None

    def _send(self, path: str, query: dict[str, str | int]) -> httpx.Response:
        try:
            return self._client.get(path, params=query)
        except httpx.RequestError as error:
            if (untrusted := _verification_error(error)) is not None:
                raise InputError(
                    f"The certificate of {self.url} is not trusted: {untrusted.verify_message.rstrip('.')}. "
                    "Use the host name that it was made for, and name its authority's file as `ca_file`."
                ) from None
            reason = str(error) or type(error).__name__
            raise Unreachable(f"Cannot reach {self.url} ({reason}). Check `url` and the network.") from None

    def _check(self, response: httpx.Response) -> None:
        if 300 <= response.status_code < 400:
            raise InputError(
                f"{self.url} redirects to {response.headers.get('Location', '').partition('?')[0]!r}, "
                "and no redirect is followed. Give PI Web API's own address as `url`."
            )
        if (fault := _fault_of(response)) is None:
            return
        if fault.StatusCode == httpx.codes.UNAUTHORIZED:
            ways = ", ".join(way.partition(" ")[0] for way in response.headers.get_list("WWW-Authenticate"))
            raise InputError(
                f"{self.url} refused the login{ways and f' (it offers {ways})'}. Check `login` (Basic) or "
                "`token_env` (Bearer), and that the server allows it. Kerberos is not supported."
            )
        reason = worded(fault.Errors) or httpx.codes.get_reason_phrase(fault.StatusCode)
        if fault.StatusCode == httpx.codes.FORBIDDEN:
            raise InputError(f"{self.url} answered 403: {reason}. Have this user allowed to read the points.")
        if fault.StatusCode >= 500 or fault.StatusCode in (408, 429):
            raise Unreachable(f"{self.url} answered {fault.StatusCode}: {reason}.")
        raise Rejected(self.url, fault.StatusCode, reason)


def worded(errors: list[object] | None) -> str:
    """An error is a sentence, or a field's name with its sentences under `Message`."""
    messages = [error.get("Message", "") if isinstance(error, dict) else error for error in errors or []]
    text = " ".join(worded(said) if isinstance(said, list) else str(said) for said in messages)
    return text[:300].rstrip(". ")


def _fault_of(response: httpx.Response) -> Fault | None:
    try:
        said = Answer.model_validate_json(response.content)
    except ValidationError:
        said = Answer()
    if response.is_error:
        return Fault(StatusCode=response.status_code, Errors=said.Errors)
    return said.WebException or (Fault(Errors=said.Errors) if said.Errors else None)


def _verification_error(error: BaseException | None) -> ssl.SSLCertVerificationError | None:
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error
