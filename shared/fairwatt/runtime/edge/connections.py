"""The addresses of outside services, and their secrets, from `FAIRWATT_*` variables. They never reach the log."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from fairwatt.errors import InputError
from fairwatt.settings.edge import is_address

FILE_NAME = "connections.env"
PAID_WEATHER_URL = "https://customer-api.open-meteo.com"


def _web_address(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or not text.isprintable():
        raise ValueError("give an address that starts with https:// or http://")
    return text.rstrip("/")


def _secret_address(text: SecretStr) -> SecretStr:
    _web_address(text.get_secret_value())
    return text


def _mail_address(text: str) -> str:
    if not is_address(text):
        raise ValueError("give one address, such as office@example.org")
    return text


Url = Annotated[str, AfterValidator(_web_address)]
SecretUrl = Annotated[SecretStr, AfterValidator(_secret_address)]


class Connections(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="FAIRWATT_", env_ignore_empty=True, frozen=True, allow_inf_nan=False, hide_input_in_errors=True
    )

    weather_url: Url | None = Field(None, description="Open-Meteo's. With a key it is by default the paid service's.")
    weather_key: SecretStr | None = None
    entsoe_url: Url = "https://web-api.tp.entsoe.eu/api"
    entsoe_token: SecretStr | None = None
    elexon_url: Url = "https://data.elexon.co.uk/bmrs/api/v1"
    energinet_url: Url = "https://api.energidataservice.dk"
    outside_seconds: float = Field(90, gt=0, le=3600, description="How long an outside service may take to answer.")
    drop_folder: Path | None = None
    drop_quiet_seconds: float = Field(30, ge=0, le=86_400, description="A file is read once it has lain still so long.")
    smtp_host: str | None = None
    smtp_port: int = Field(587, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] | None = Field(None, description="By default it suits the port.")
    smtp_user: str | None = None
    smtp_password: SecretStr | None = None
    mail_from: Annotated[str, AfterValidator(_mail_address)] | None = None
    webhook_url: SecretUrl | None = None
    heartbeat_url: SecretUrl | None = None

    @model_validator(mode="after")
    def _mail_has_a_sender(self) -> Self:
        if self.smtp_host and not self.mail_from:
            raise ValueError("FAIRWATT_SMTP_HOST also needs FAIRWATT_MAIL_FROM, the address that mail comes from")
        return self

    @classmethod
    def from_environment(cls, folder: Path | None = None) -> "Connections":
        """A variable that is not set is taken from the folder's file, if there is one."""
        file = folder / FILE_NAME if folder else None
        options: dict[str, Any] = {"_env_file": file, "_env_file_encoding": "utf-8-sig"}
        try:
            return cls(**options)
        except UnicodeDecodeError:
            raise InputError(f"{file}: this is not UTF-8 text; save it as UTF-8") from None
        except ValidationError as error:
            raise InputError(_described(error, file)) from None

    def environment(self) -> dict[str, str]:
        """The variables that give another process these connections."""
        given = {name: value for name, value in self if name in self.model_fields_set and value is not None}
        texts = {k: v.get_secret_value() if isinstance(v, SecretStr) else str(v) for k, v in given.items()}
        return {f"FAIRWATT_{name.upper()}": text for name, text in texts.items()}

    @property
    def weather_base(self) -> str | None:
        """The free service is not for commercial use, so it is never called unless it is named."""
        return self.weather_url or (PAID_WEATHER_URL if self.weather_key else None)


def _described(error: ValidationError, file: Path | None) -> str:
    problem = error.errors()[0]
    names, message = (
        [str(part).upper()[:60] for part in problem["loc"][:1]],
        problem["msg"].removeprefix("Value error, "),
    )
    if problem["type"] == "extra_forbidden":
        known = ", ".join(f"FAIRWATT_{name.upper()}" for name in Connections.model_fields)
        return f"{file}: {names[0]} is not one of {known}"
    return "".join(f"FAIRWATT_{name}: " for name in names) + message
