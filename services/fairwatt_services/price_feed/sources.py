"""Chooses the price service that the settings name."""

from typing import assert_never

from fairwatt.errors import InputError
from fairwatt.runtime.edge.calling import Manners
from fairwatt.runtime.edge.connections import Connections
from fairwatt.settings import Settings
from fairwatt_services.price_feed.elexon import Elexon
from fairwatt_services.price_feed.energinet import Energinet
from fairwatt_services.price_feed.entsoe import Entsoe
from fairwatt_services.price_feed.source import Source


def source_of(settings: Settings, connections: Connections, manners: Manners) -> Source:
    match settings.price_feed.source:
        case "elexon":
            return Elexon(settings, connections, manners)
        case "entsoe":
            return Entsoe(settings, connections, manners)
        case "energinet":
            return Energinet(settings, connections, manners)
        case "none":
            raise InputError("name the service with --source, or with --config and a [price_feed] in the settings")
        case other:
            assert_never(other)
