"""The `fairwatt` command."""

import fairwatt  # noqa: F401 - It keeps the module paths of earlier releases working.
