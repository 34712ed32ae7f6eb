from tests.simulator.seeds import TROUBLES, play

# They are played until everything has been reached. The last two are spare, for when a change leads others elsewhere.
SEEDS = 42, 9, 18, 47, 45, 35
DEPTHS = {
    "a purchase counter wraps",
    "a load counter wraps",
    "a terminal's numbers wrap",
    "a card pulled from the desk",
    "a reset wipes unsent records",
    "a record from the year 2000",
    "a record that comes before its key",
    "a forged record",
    "a garbled record",
    "a copy with a false purse",
    "a copy with a false counter",
    "a copy with a false balance",
    "a day that nobody closes",
    "a worker stops before its reviews",
    "a review resumes from a checkpoint",
    "a review resumes past a gap",
    "a checkpoint will not do",
    "a card proves routine",
    "a routine card has a gap",
    "a terminal has a checkpoint",
    "a terminal's numbers follow on",
    "an online purchase of an open day that moves",
    "an online purchase of a closed day that moves",
    "a refund of an online purchase that has moved",
    "a server's clock that leaps ahead",
    "a server's clock that leaps back",
    "a backlog that the server waited for",
    "a true record that a corrected key had refused",
    "a used card whose balance is corrected",
    "a used card whose counter is corrected",
    "a used card whose holder is corrected",
    "a held record",
    "a record that never arrived",
    "an open blacklisted_sale case",
    "an open payer_disputed case",
    "an open subsidy_mismatch case",
}


def pytest_generate_tests(metafunc):
    runs = [(seed,) for seed in metafunc.config.getoption("--seeds")] or [SEEDS]
    metafunc.parametrize("seeds", runs, ids=lambda seeds: "+".join(map(str, seeds)))


def test_every_difference_from_the_truth_is_accounted_for(db, monkeypatch, seeds):
    missed = {each.__name__ for trouble in TROUBLES for each in trouble} | DEPTHS
    for seed in seeds:
        if missed:
            missed -= play(seed, monkeypatch)
    print("Not reached:", sorted(missed))
    assert seeds != SEEDS or not missed, "The usual seeds have gone shallow. Choose others by --seeds and -rP."
