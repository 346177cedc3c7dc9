"""The back office's pages. `routes.py` lists them with who may see each, and `serving.py` enforces that."""

from fairwatt_services.back_office.web.serving import install

__all__ = ["install"]
