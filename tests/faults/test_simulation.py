import pytest

from tests.faults.protections import PROTECTIONS
from tests.faults.simulate import STORIES, calm, check
from tests.faults.simulation import Simulation
from tests.faults.story import Story

SEEDS = range(8)
# Most seeds need most protections. These need a certain story and a slow partition, which recur every 64 seeds.
FIRST_SEEDS = {"bidding-waits": 16, "storage-waits": 70, "scoring-waits": 87, "ranking-waits": 304}


@pytest.mark.parametrize("seed", SEEDS)
def test_faults_leave_the_books_as_in_the_calm_run(seed, client):
    check(seed, client)


@pytest.mark.parametrize(
    "protection", [pytest.param(p, marks=[pytest.mark.slow] * (p in FIRST_SEEDS)) for p in PROTECTIONS]
)
def test_the_simulation_fails_without_a_protection(protection, client):
    for seed in range(FIRST_SEEDS[protection], 3000, 64) if protection in FIRST_SEEDS else SEEDS:
        calm(seed % STORIES, client)
        try:
            check(seed, client, protection)
        except Exception:  # The same seed passes with the protection, so any failure is for want of it.
            if seed not in SEEDS:
                check(seed, client)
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
        "FROM rejections WHERE reason LIKE '%does not replace%'",
        "FROM parkings",
        "FROM rankings WHERE skill IS NOT NULL",
        "FROM transfers",
    ],
)
def test_the_story_has_what_the_faults_are_meant_to_strike(query, calm_books):
    assert calm_books.execute(query).fetchall()


@pytest.mark.parametrize(
    "query",
    [
        "SELECT history_count FROM net_postings WHERE member = 'birch' AND period_start = $1",
        "SELECT weight_wh FROM net_postings WHERE member = 'birch' AND period_start = $1",
        "SELECT offer_wh - storage_wh FROM offers WHERE period_start = $1",
        "SELECT planned_wh, low_wh, high_wh FROM set_points WHERE period_start <= $1 ORDER BY period_start",
        "SELECT rho FROM rankings WHERE epoch(day) < $1 ORDER BY day, member",
    ],
)
def test_the_late_data_of_the_story_reaches_what_learns(query, calm_books, books_without_late_readings):
    last = [Story(0).periods[-1]]
    found, blind = (books.execute(query, last).fetchall() for books in (calm_books, books_without_late_readings))
    assert found
    assert blind
    assert found != blind


@pytest.mark.parametrize(("story", "versions"), [(0, {"2"}), (4, {"1"}), (5, {"1", "2"})])
def test_the_stories_cover_both_rules_versions_and_an_upgrade(story, versions, client):
    assert {row.rstrip(")").split()[-1] for row in calm(story, client)[1]["days"]} == versions


@pytest.fixture(scope="module")
def books_without_late_readings(client):
    with Simulation(Story(0, loses_late_readings=True), client) as simulation:
        yield simulation.run().cursor()


@pytest.fixture(scope="module")
def calm_books(client):
    with Simulation(Story(0), client) as simulation:
        yield simulation.run().cursor()


@pytest.mark.parametrize("seed", [8, 9])
def test_faults_change_nothing_in_a_cooperative_that_curtails(seed, client):
    assert calm(seed, client)[1]["curtailments"]
    check(seed, client)
