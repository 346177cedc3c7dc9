import pytest

from tests.faults.protections import PROTECTIONS
from tests.faults.simulate import STORIES, calm, check
from tests.faults.simulation import Simulation
from tests.faults.story import Story

SEEDS = range(24)


@pytest.mark.parametrize("seed", SEEDS)
def test_faults_leave_the_books_as_in_the_calm_run(seed, client):
    check(seed, client)


@pytest.mark.parametrize("protection", PROTECTIONS)
def test_the_simulation_fails_without_a_protection(protection, client):
    for seed in SEEDS:
        calm(seed % STORIES, client)
        try:
            check(seed, client, protection)
        except Exception:  # The same seed passes with the protection, so any failure is for want of it.
            return
    pytest.fail(f"no seed needs {protection}")


def test_a_seed_repeats_its_run_exactly(client):
    assert check(3, client) == check(3, client)


@pytest.mark.parametrize(
    "query",
    [
        "FROM offers WHERE strategy = 'persistence'",
        "FROM set_points WHERE planned_wh <> 0",
        "FROM postings WHERE storage_micros <> 0",
        "FROM postings WHERE accuracy_micros <> 0",
        "FROM postings WHERE member = 'joiner'",
        "FROM postings WHERE member = 'ash' AND revision > 1",
        "FROM revisions WHERE revision > 2",
        "FROM rejections WHERE member = 'ash' AND reason LIKE 'it is late%'",
        "FROM rejections WHERE member = 'leaver' AND reason LIKE '%not a member%'",
        "FROM parkings",
        "FROM rankings",
        "FROM transfers",
    ],
)
def test_the_story_has_what_the_faults_are_meant_to_strike(query, calm_books):
    assert calm_books.execute(query).fetchall()


@pytest.fixture(scope="module")
def calm_books(client):
    with Simulation(Story(0), client) as simulation:
        yield simulation.run().cursor()
