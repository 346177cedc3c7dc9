"""The services, one folder each. None imports another."""

import fairwatt  # noqa: F401 - It keeps the module paths of earlier releases working.
