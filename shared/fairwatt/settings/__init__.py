"""What `cooperative.toml` holds, one model a section."""

from fairwatt.settings.cooperative import Settings
from fairwatt.settings.loading import load_settings, parse_settings

__all__ = ["Settings", "load_settings", "parse_settings"]
