"""What earlier releases defined, for `fairwatt._old_names`. Nothing else uses it."""

from fairwatt.settings import Settings
from fairwatt_services.back_office.web.settings_form import changeable

HINTS = {setting.key: setting.help for setting in changeable(Settings())}
