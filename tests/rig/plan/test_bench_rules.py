import pytest

from tests.rig.plan.edits import edited, refusal

FORCE = 'force_relay = "switch:101-104"'


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("safe_c = 25", "safe_c = 5", "limits.safe_c: must lie between"),
        ("keithley-2460", "keithly-2460", "smu.model: no driver for keithly-2460; did you mean"),
        ("TCPIP::127.0.0.1", "127.0.0.1", "smu.address: not a VISA address"),
        ('["A04"', '["A09"', "never_fail: the bench has no slot A09"),
        ('sweeper = "smu"', 'sweeper = "SMU"', "no instrument is named SMU; did you mean smu?"),
        ('sweeper = "smu"', 'sweeper = "switch"', "keysight-34970, which cannot be a sweeper"),
        ("supply_a:1-4", "chamber_a:1-4", "watlow-f4t, which cannot be a source"),
        ("supply_a:1-4", "supply_a:1-3", "source: has 3 channels for 4 slots"),
        ("supply_a:1-4", "supply_a:2-5", "which has no channel 5; it has 1-4"),
        ("switch:101-104", "switch:101", "force_relay: has 1 channels for 4 slots"),
        (FORCE, "", "force_relay: missing"),
        ('thermocouple = "switch:301-304"', "", "thermocouple: missing"),
        ("sensor_to_air_k_w = 1.8", "", "sensor_to_air_k_w: missing"),
        ('sensor = "carrier"', 'sensor = "air"', "sensor_to_air_k_w: must be left out"),
        ("B01-B04", "A04-A07", "fixtures[2].slots: A04 is named twice"),
        ("switch:105-108", "switch:104-107", "switch:104 is in use already, as a force_relay"),
        ("switch:119", "switch:201", "switch:201 is in use already, as a sense_relay"),
        ("switch:301-304", "switch:211-214", "thermocouple: shares a card with relays"),
    ],
)
def test_a_bench_that_could_not_be_wired(old, new, expected):
    assert expected in refusal(bench={old: new})


def test_two_spellings_of_one_address():
    address = edited().bench.instruments["smu"].address.lower().replace("tcpip", "TCPIP0")
    twin = f'twin = {{ model = "keithley-2460", address = "{address}" }}\nswitch = '
    assert "twin.address: is the address of smu too" in refusal(bench={"switch = ": twin})


def test_channels_go_to_slots_in_order_or_are_shared():
    slot = edited(preset="cpv-life").programme.slots["B06"]
    channels = (slot.source, slot.force_relay, slot.sense_relay, slot.bus_relay, slot.thermocouple)
    assert " ".join(map(str, channels)) == (
        "supply_b2:2 switch_b:106 switch_b:206 switch_b:120 switch_b:306"
    )


def test_one_cell_on_its_own_smu_needs_no_relay():
    own = 'own = { model = "keithley-2460", address = "ASRL9::INSTR" }\nsmu = '
    fixture = """[[fixtures]]
        slots = "X"
        chamber = "chamber_a"
        sweeper = "own"
        source = "own"
        sensor = "air"
        junction_to_sensor_k_w = 3
        [simulation]"""
    setup = edited(bench={"smu = ": own, "[simulation]": fixture})
    assert setup.bench.slots()["X"].cell_relays == []
    assert "own" not in setup.programme.instruments  # no group has that slot
