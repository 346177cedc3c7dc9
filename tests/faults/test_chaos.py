from tests.faults.chaos import run
from tests.support.machine import need_local_kafka


def test_one_real_fault_of_each_kind_changes_no_byte_of_a_replay(tmp_path):
    need_local_kafka()
    done, differing = run(tmp_path, faults=6)
    assert (len(done), differing) == (6, [])
