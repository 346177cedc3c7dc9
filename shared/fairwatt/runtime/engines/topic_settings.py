"""What a topic's settings must be for Kafka to keep the books."""

from collections.abc import Mapping

from fairwatt.errors import InputError

MAX_MESSAGE_BYTES = 2_000_000  # Events stay below 1 MB, unless members have the longest names that are allowed.
REQUIRED = {
    "retention.ms": "-1",
    "retention.bytes": "-1",
    "cleanup.policy": "delete",
    "max.message.bytes": str(MAX_MESSAGE_BYTES),
}
_HARM = {
    "retention.ms": "delete old records",
    "retention.bytes": "delete old records",
    "cleanup.policy": "keep only each period's last record",
    "max.message.bytes": "refuse large records",
}


def check_topics(settings_of: Mapping[str, Mapping[str, str | None]]) -> None:
    """Raises InputError unless every topic has the required settings, from itself or from its broker."""
    if unknown := [topic for topic, settings in settings_of.items() if not settings.keys() >= REQUIRED.keys()]:
        raise InputError(
            f"Kafka does not show the settings of the topic {unknown[0]}, so Fairwatt cannot tell whether it keeps "
            "its records; allow Fairwatt's user DescribeConfigs on its topics"
        )
    wrong = {topic: names for topic, settings in settings_of.items() if (names := _wrong(settings))}
    if wrong:
        topic, names = next(iter(wrong.items()))
        found = " and ".join(f"{name}={settings_of[topic][name]}" for name in names)
        harm = " and ".join(dict.fromkeys(_HARM[name] for name in names))
        fix = ",".join(f"{name}={value}" for name, value in REQUIRED.items() if any(name in n for n in wrong.values()))
        raise InputError(
            f"the topic {topic} has {found}, so Kafka would {harm}, which are the books. For each of "
            f"{', '.join(wrong)} run: kafka-configs.sh --bootstrap-server HOST:PORT --alter --topic TOPIC "
            f"--add-config {fix}"
        )


def _wrong(settings: Mapping[str, str | None]) -> list[str]:
    return [name for name in REQUIRED if not _keeps_books(name, settings[name] or "")]


def _keeps_books(name: str, value: str) -> bool:
    if name == "cleanup.policy":
        return "compact" not in value
    if name == "max.message.bytes":
        return int(value) >= MAX_MESSAGE_BYTES
    return int(value) < 0 or int(value) == 2**63 - 1
