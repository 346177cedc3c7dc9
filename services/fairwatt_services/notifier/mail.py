"""Sends a letter by SMTP."""

import hashlib
import ipaddress
import mimetypes
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import formatdate

from fairwatt.errors import DependencyError
from fairwatt.runtime.edge.connections import Connections
from fairwatt.runtime.edge.notices import Letter
from fairwatt.settings.edge import is_address

TLS_PORT = 465


class DeferredError(DependencyError):
    """This letter may be taken later, and others may be now."""


class UndeliverableError(DependencyError):
    """This letter will never be taken, though others may be."""


def send_mail(connections: Connections, letter: Letter, *, cooperative: str) -> list[str]:
    """Returns why any recipient was refused while others were not."""
    if wrong := [address for address in letter.recipients if not is_address(address)]:
        raise UndeliverableError(f"{wrong[0]!r} is not an address")
    server = f"the mail server {connections.smtp_host}"
    try:
        with _connected(connections) as smtp:
            message = _message(letter, connections.mail_from or "", cooperative)
            refused = smtp.send_message(message, to_addrs=letter.recipients)
    except smtplib.SMTPRecipientsRefused as error:
        is_final = all(code >= 500 for code, _ in error.recipients.values())
        raise (UndeliverableError if is_final else DeferredError)(_refusals(error.recipients)[0]) from None
    except smtplib.SMTPAuthenticationError:
        raise DependencyError(f"{server} refuses the user or the password") from None
    except smtplib.SMTPResponseException as error:
        is_final = isinstance(error, smtplib.SMTPDataError) and error.smtp_code >= 500
        answer = _said(error.smtp_code, error.smtp_error)
        raise (UndeliverableError if is_final else DependencyError)(f"{server} says {answer}") from None
    except smtplib.SMTPNotSupportedError as error:
        is_final = "SMTPUTF8" in str(error)
        raise (UndeliverableError if is_final else DependencyError)(f"{server}: {error}") from None
    except (OSError, UnicodeError) as error:
        why = getattr(error, "strerror", None) or type(error).__name__
        raise DependencyError(f"{server} cannot be used ({why})") from None
    return _refusals(refused)


@contextmanager
def _connected(connections: Connections) -> Iterator[smtplib.SMTP]:
    """Only a server on this machine is spoken to without TLS, unless that is asked for."""
    host = connections.smtp_host or ""
    port = connections.smtp_port
    seconds = connections.outside_seconds
    security = connections.smtp_security or ("tls" if port == TLS_PORT else "none" if _is_local(host) else "starttls")
    name = (connections.mail_from or "").partition("@")[2].encode("idna").decode()
    if security == "tls":
        smtp: smtplib.SMTP = smtplib.SMTP_SSL(host, port, name, timeout=seconds, context=ssl.create_default_context())
    else:
        smtp = smtplib.SMTP(host, port, name, timeout=seconds)
    try:
        if security == "starttls":
            smtp.starttls(context=ssl.create_default_context())
        if connections.smtp_user:
            password = connections.smtp_password.get_secret_value() if connections.smtp_password else ""
            smtp.login(connections.smtp_user, password)
        yield smtp
        with suppress(OSError):  # The letter has been taken, and must not be sent again for a failed goodbye.
            smtp.quit()
    finally:
        smtp.close()


def _is_local(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def _message(letter: Letter, sender: str, cooperative: str) -> EmailMessage:
    """A letter that is sent twice has the same id, by which mail programs can drop the second."""
    message = EmailMessage()
    user, _, domain = sender.partition("@")
    digest = hashlib.sha256(f"{cooperative}/{letter.key}".encode()).hexdigest()[:32]
    message["From"] = Address(_one_line(cooperative), user, domain)
    message["To"] = ", ".join(letter.recipients)
    message["Subject"] = _one_line(letter.subject)
    message["Date"] = formatdate(usegmt=True)
    message["Message-ID"] = f"<{digest}@{domain}>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(letter.text, cte="quoted-printable")
    for attachment in letter.attachments:
        kind, _, subtype = (mimetypes.guess_type(attachment.name)[0] or "application/octet-stream").partition("/")
        message.add_attachment(attachment.content, maintype=kind, subtype=subtype, filename=attachment.name)
    return message


def _one_line(text: str) -> str:
    """Users' text must neither start another header nor be decoded as an encoded word."""
    return "".join(character if character.isprintable() else " " for character in text).replace("=?", "= ?")[:250]


def _refusals(refused: dict[str, tuple[int, bytes]]) -> list[str]:
    return [f"the mail server refuses {address}: {_said(*answer)}" for address, answer in refused.items()]


def _said(code: int, words: bytes | str) -> str:
    return f"{code} {_one_line(words.decode(errors='replace') if isinstance(words, bytes) else words)}"
