"""Where a deployment's Kafka and Redis are, from `FAIRWATT_*` variables."""

import ssl
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from fairwatt.errors import InputError


class Deployment(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="FAIRWATT_", env_ignore_empty=True, frozen=True)

    prefix: str = Field("fairwatt", pattern=r"^[A-Za-z0-9_-]{1,100}$", description="On topics and Redis keys.")
    partitions: int = Field(6, ge=1, le=64, description="Fixed for the life of a deployment.")
    kafka: str = Field("127.0.0.1:9092", pattern=r"^[^\s,]+:\d{1,5}(,[^\s,]+:\d{1,5})*$")
    kafka_replication: int = Field(1, ge=1, le=9)
    kafka_tls: bool = False
    kafka_ca_file: Path | None = None
    kafka_cert_file: Path | None = None
    kafka_key_file: Path | None = None
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    kafka_username: str = ""
    kafka_password: SecretStr = SecretStr("")
    redis_url: SecretStr = SecretStr("redis://127.0.0.1:6379")
    data_dir: Path = Field(Path("data"), description="Where the back office keeps the ledger.")
    worker_id: str | None = Field(None, description="If it is stable, a restarted worker resumes at once.")
    session_seconds: int = Field(10, ge=6, description="How soon a silent worker loses its partitions.")
    stall_seconds: int = Field(120, ge=5, description="A worker that leaves records unread this long exits.")

    @classmethod
    def from_environment(cls, **given: Any) -> "Deployment":
        try:
            return cls(**given)
        except ValidationError as error:
            problem = error.errors()[0]
            field = str(problem["loc"][0])
            name = f"--{field}" if field in given else f"FAIRWATT_{field.upper()}"
            raise InputError(f"{name}: {'give HOST:PORT' if field == 'kafka' else problem['msg']}") from None

    def environment(self) -> dict[str, str]:
        """The variables that give another process this deployment."""
        values = {name: value for name, value in self if value is not None}
        texts = {k: v.get_secret_value() if isinstance(v, SecretStr) else str(v) for k, v in values.items()}
        return {f"FAIRWATT_{name.upper()}": text for name, text in texts.items()}

    def qualify(self, name: str) -> str:
        """A topic's or a consumer group's name in Kafka."""
        return f"{self.prefix}.{name}"

    def tls_context(self) -> ssl.SSLContext | None:
        if not self.kafka_tls:
            return None
        context = ssl.create_default_context(cafile=self.kafka_ca_file)
        if self.kafka_cert_file:
            context.load_cert_chain(self.kafka_cert_file, self.kafka_key_file)
        return context
