from contextlib import ExitStack, closing

import pytest

from tests.bidding.story import Desk


@pytest.fixture
def desk(redis_url):
    """Makes bidding services that have heard nothing yet."""
    with ExitStack() as stack:
        yield lambda: stack.enter_context(closing(Desk(redis_url)))


@pytest.fixture
def bids(desk):
    """Every bid of a story, in order."""
    return lambda story: [bid for made in desk().hear(story.as_it_happens()) for bid in made.bids]
