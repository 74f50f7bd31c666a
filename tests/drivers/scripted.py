"""A line whose replies a test writes out, for faults that need exact bytes at an exact moment."""

import re
import threading
from collections import deque

from drivers.connection.link import Link
from drivers.registry import MODELS

NO_ERROR = '+0,"No error"'
# A 2440's answers to the set-up of a short sweep with a limit of 4 V.
SET_UP_2440 = ("0", "0", "0", "0;+4.000000E+00")
IDENTITIES = {
    "keysight-n6700": "Agilent Technologies,N6700B,MY12345678,D.04.07",
    "keysight-34970": "HEWLETT-PACKARD,34970A,0,13-2-2",
    "keithley-2400": "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1234567,C30   Mar 17 2006/A02  /K/J",
    "keithley-2440": "KEITHLEY INSTRUMENTS INC.,MODEL 2440,1234567,C30   Mar 17 2006/A02  /K/J",
    "keithley-2460": "KEITHLEY INSTRUMENTS,MODEL 2460,01234567,1.7.16a",
    "srs-ps310": "StanfordResearchSystems,PS310,1234,1.40",
    "watlow-f4t": '"Watlow Electric","F4T1L2EAA2E1017",12345,"4.08"',
}


class Timing:
    """Records sleeps instead of taking them."""

    def __init__(self):
        self.slept_s = []

    def sleep(self, seconds):
        self.slept_s.append(seconds)

    def lock(self):
        return threading.RLock()


class Line:
    """Like a serial line, it keeps unread replies when it is reopened.

    It answers a connection's opening questions by itself. Each other question takes the next of
    `answers`: a line, an exception for `send` to raise, or None for silence. The reads whose
    numbers (from 1) are in `late` time out and leave their reply on the line. Where an answer
    gives fewer errors than were asked for, the rest are "no error".
    """

    def __init__(self, identity, answers=()):
        self.identity = identity
        self.language = "SCPI"
        self.answers = deque(answers)
        self.unread = deque()
        self.late = set()
        self.sent, self.timeouts_s = [], []
        self.opened = self.closed = 0

    def open(self, address):
        self.opened += 1
        return self

    def send(self, data):
        self.sent.append(data.decode())
        question = data.decode().splitlines()[-1]
        if "?" not in question:
            return
        answer = self._answer(question)
        if isinstance(answer, BaseException):
            raise answer
        if answer is not None:
            self.unread.append(answer.encode("latin-1") + b"\n")

    def _answer(self, question):
        units = question.split(";")
        if question == "*IDN?":
            return self.identity
        if question == "*LANG?":
            return self.language
        if set(units) == {":SYST:ERR?"} and self.sent[-2].endswith(("*IDN?\n", "*LANG?\n")):
            return ";".join([NO_ERROR] * len(units))
        answer, fence = self.answers.popleft(), units.count(":SYST:ERR?")
        if not fence or not isinstance(answer, str):
            return answer
        error, rest = re.fullmatch(r'(?:([+-]?\d+,"[^"]*");?)?(.*)', answer).groups()
        return ";".join(filter(None, [error or NO_ERROR, *[NO_ERROR] * (fence - 1), rest]))

    def receive(self, timeout_s, count=0, end=b""):
        self.timeouts_s.append(timeout_s)
        if len(self.timeouts_s) in self.late or not self.unread:
            raise TimeoutError("timed out")
        return self.unread.popleft()

    def close(self):
        self.closed += 1


def scripted(model, *answers, **options):
    """A driver, its link and the line under them."""
    line = Line(IDENTITIES[model], answers)
    link = Link("unit", "ASRL9::INSTR", line.open, Timing(), **options)
    return MODELS[model].build(link), link, line
