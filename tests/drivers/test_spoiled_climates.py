"""Controllers whose replies are known only by their length, on a line that spoils one."""

import pytest

from drivers.errors import NoReply
from simulators.protocols.session import REPLY_FAULTS
from tests.drivers.wire import Wire


@pytest.mark.parametrize("model", ["cts", "eurotherm-3200", "binder-mk53", "binder-mk56"])
@pytest.mark.parametrize("fault", REPLY_FAULTS)
def test_a_spoiled_reply_is_never_taken_for_another(model, fault):
    for good_replies in range(8):
        oven = Wire(model, serial=True)  # so that reopening drops no late reply
        oven.driver.set_temperature(119)
        oven.link.close()
        oven.instrument.line.next_replies.extend([None] * good_replies + [fault])
        for _ in range(4):
            try:
                reading = oven.driver.read_climate()
            except NoReply:  # a late identity costs the retry too
                reading = None
                continue
            assert reading.set_point_c == pytest.approx(119)
            assert 20 < reading.air_c < 30
        assert reading is not None
        assert not oven.instrument.line.next_replies
