"""Tell one trial in order of time: python -m benchmarks.campaign.replay PRESET SEED"""

import sys

from benchmarks.campaign import neighbours
from benchmarks.campaign.judge import judge
from benchmarks.campaign.trial import play


def lines(story):
    for fault in story.faults:
        yield fault.start_s, f"FAULT {fault.kind} at {fault.target}, until {fault.end_s:.0f} s"
    for life in story.lives:
        yield life.start_s, "START"
        yield life.end_s, f"END {life.ending}"
        if life.ctrl_c_s <= life.end_s:
            yield life.ctrl_c_s, "CTRL-C"
    for order in story.orders:
        what = f"ORDER {order.kind} {' '.join(order.groups)}"
        yield order.given_s, f"{what}: {order.reply}, at {order.returned_s:.0f} s"
    for event in story.views["events"]:
        yield event["at_s"], f"  event {event['kind']}: {event['message'][:140]}"
    last = {}
    for look in story.looks:
        on = " ".join(name for name, cell in look.cells.items() if cell.is_on)
        safe_c = story.setup.bench.limits.safe_c
        heated = " ".join(
            name for name, each in look.chambers.items() if each.set_point_c != safe_c
        )
        news = {"truth": f"on: {on or 'none'}; heated: {heated or 'none'}"}
        if look.status:
            groups = look.status["groups"]
            phases = (g["phase"] + " (safe to open)" * bool(g["safe_to_open"]) for g in groups)
            news["status"] = f"{look.level}: {', '.join(phases)}"
        airs = ", ".join(f"{chamber.air_c:.0f}" for chamber in look.chambers.values())
        for kind, text in news.items():
            if text != last.get(kind):
                yield look.at_s, f"  {kind} {text} [air {airs} °C]"
        last |= news


if __name__ == "__main__":
    preset, seed = sys.argv[1], int(sys.argv[2])
    if preset == neighbours.PRESET:
        stories, verdict = neighbours.play(seed)
    else:
        stories = [play(seed, preset)]
        verdict = judge(stories[0])
    told = [(*line, "+".join(story.groups)) for story in stories for line in lines(story)]
    for at_s, line, whose in sorted(told, key=lambda line: line[0]):
        print(f"{at_s:8.1f} {whose:3} {line}")
    print("excused:", dict(verdict.excuses))
    for kind, detail in verdict.breaches.items():
        print(f"BREACH {kind}: {detail}")
