"""The HTTP server: one application for the API and the pages, and the limits on every request."""

from fairwatt_services.back_office.server.thread import serving_office

__all__ = ["serving_office"]
