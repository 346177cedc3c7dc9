"""What several services need: settings, rules, events, the runtime, file readers and the client."""

from fairwatt._old_names.finder import install as _keep_old_names

_keep_old_names()
