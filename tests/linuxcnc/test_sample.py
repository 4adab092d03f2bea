"""The sample runs as it stands, on the simulators within the component."""

import pytest
from harness import Mill, copy_sample, pin


def test_the_sample_homes_and_mills_its_part(tmp_path):
    with Mill(copy_sample(tmp_path)) as mill:
        mill.release_estop()
        mill.switch_on()
        mill.home()
        mill.start_program()
        mill.run_until(lambda: mill.status.actual_position[0] < -4, "the arc is half done")
        assert pin("fieldmaster.in.clamped") and not pin("fieldmaster.in.clamped-not")
        assert (pin("fieldmaster.in.pressure"), pin("fieldmaster.spindle.speed-fb")) == (400, 600)
        mill.finish_program()
        assert mill.status.actual_position[:3] == pytest.approx((5, 0, 1), abs=0.3)
        assert mill.messages == []
    assert mill.process.returncode == 0
