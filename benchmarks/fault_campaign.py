"""Small tests in virtual time, with random faults and crashes."""

from collections import Counter
from functools import partial
from multiprocessing import Pool

from benchmarks.campaign import neighbours, trial
from benchmarks.campaign.excuses import EXCUSES
from benchmarks.campaign.safeguards import REMOVALS


def run_trial(seed: int, preset: str):
    if preset == neighbours.PRESET:
        return neighbours.run_trial(seed)
    return trial.run_trial(seed, preset)


def first_seed_that_catches(safeguard: str) -> int | None:
    """A breach that is there with the safeguard too shows nothing."""
    remove, preset, breach = REMOVALS[safeguard]
    for seed in range(300):
        with remove():
            caught = breach in run_trial(seed, preset).breaches
        if caught and breach not in run_trial(seed, preset).breaches:
            return seed
    return None


def breaches_in(pool, preset: str, trials: int) -> int:
    counts, excused, breaches, breached = Counter(), Counter(), Counter(), 0
    for seed, verdict in enumerate(pool.imap(partial(run_trial, preset=preset), range(trials))):
        counts.update(verdict.counts)
        excused.update(verdict.excuses)
        breaches.update(verdict.breaches.keys())
        breached += bool(verdict.breaches)
        for kind, detail in verdict.breaches.items():
            print(f"{preset}, seed {seed}: {kind}: {detail}", flush=True)
    totals = ", ".join(f"{count:,} {name}" for name, count in counts.items())
    print(f"{preset}: {trials:,} trials: {totals}; {breached} with a breach")
    for kind, count in breaches.most_common():
        print(f"  breached in {count:5,}  {kind}")
    for excuse in EXCUSES:
        print(f"  excused {excused[excuse.name]:9,}  {excuse.name}: {excuse.window}", flush=True)
    if breached:
        print(f"To see a trial: python -m benchmarks.campaign.replay {preset} SEED")
    return breached


def main(preset: str, trials: int, remove_safeguards: bool) -> bool:
    safeguards = [
        name
        for name, (_, tried_on, _) in REMOVALS.items()
        if remove_safeguards and tried_on == preset
    ]
    with Pool() as pool:
        breached = breaches_in(pool, preset, trials)
        seeds = pool.map(first_seed_that_catches, safeguards)
    for safeguard, seed in zip(safeguards, seeds, strict=True):
        outcome = "NOT caught" if seed is None else f"{REMOVALS[safeguard][2]}, at seed {seed}"
        print(f"without {safeguard}: {outcome}")
    return not breached and None not in seeds
