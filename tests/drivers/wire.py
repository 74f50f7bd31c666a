"""Any model's driver and simulator, joined in memory by a wire that a test can watch and spoil."""

from drivers.connection.link import Link
from drivers.registry import MODELS
from rig.simulation.memory_transport import MemoryTransport
from tests.drivers.trial_bench import TrialBench


class Wire(TrialBench):
    """The reply whose number (from 0) is `doubled` comes twice, as a proxy might send it."""

    def __init__(self, model, simulated=None, *, serial=False, **link_options):
        model = MODELS[model] if isinstance(model, str) else model
        super().__init__(model, simulated)
        self.instrument.line.is_serial = serial
        self.sent, self.sent_at_s = [], []
        self.replies, self.doubled = 0, None
        self.link = Link("unit", "memory", self._open, self, **link_options)
        self.driver = model.build(self.link)

    def _open(self, _address):
        self._inner = MemoryTransport(self.instrument, self)
        session, answer = self._inner._session, self._inner._session.receive

        def doubling(data):
            replies = []
            for reply in answer(data):
                replies += [reply, reply._replace(delay_s=0.0)][
                    : 1 + (self.replies == self.doubled)
                ]
                self.replies += 1
            return replies

        session.receive = doubling
        return self

    def send(self, data):
        self.sent.append(data)
        self.sent_at_s.append(self.now_s())
        self._inner.send(data)

    def receive(self, timeout_s, count=0, end=b""):
        return self._inner.receive(timeout_s, count, end)

    def close(self):
        self._inner.close()
