"""A smoke test with a history: a silent chamber, a shunt, a note with files, and a kill."""

import numpy as np
from PIL import Image

from tests.rig.lab import IMMORTAL, Lab

BEGAN_S = 1.8e9  # 2027-01-15 08:00 UTC
SILENT_FROM_S, SILENT_FOR_S = 4.0, 20.0
KILLED_AT_S, DEAD_FOR_S = 44.0, 5 * 3600.0


def troubled_run(path):
    lab = Lab(path, {'end_after = "20 s"': 'end_after = "100 s"'}, IMMORTAL)
    (path / "attachments").mkdir(exist_ok=True)
    # As from an electroluminescence camera: 16 bits, at half of full scale.
    Image.fromarray(np.full((600, 1800), 2**15, np.uint16)).save(path / "attachments/el.png")
    (path / "attachments/cut.png").write_bytes((path / "attachments/el.png").read_bytes()[:60])
    (path / "attachments/iv.csv").write_text("v,i", encoding="utf-8")
    first, *further = (
        f"attachments/{name}" for name in ("el.png", "cut.png", "iv.csv", "gone.png")
    )
    note = {"text": "Dark spot", "cell": "A02", "attachment": first, "further_attachments": further}

    def inject(*fault, lasts_s=None):
        return lambda: lab.bench.inject(*fault, lab.clock.now_s(), lasts_s)

    script = {
        2: lab.order("note", **note),
        SILENT_FROM_S: inject("silent", "chamber_b", lasts_s=SILENT_FOR_S),
        5: lab.order("pause", group="A"),
        9: lab.order("resume", group="A"),
        25: inject("shunt", "B03"),
        KILLED_AT_S: lambda: lab.refuse_writes(True),  # to the record, it dies here
    }
    lab.run(at=script, for_s=KILLED_AT_S)
    lab.clock.sleep(BEGAN_S + KILLED_AT_S + DEAD_FOR_S - lab.clock.utc_s())
    lab.run(for_s=8)
    return lab
