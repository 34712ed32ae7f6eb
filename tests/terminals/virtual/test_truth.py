from collections import Counter, defaultdict
from datetime import date

import pytest

from terminals.virtual.campus import Campus
from terminals.virtual.card import Card, Outcome
from terminals.virtual.faults import Faults
from terminals.virtual.till import Till
from terminals.virtual.truth import Verdict, provable_balance_fen, verdicts

AT = "20260302120000"


def card_after(story: str) -> Card:
    """Steps such as `sell 5`, in yuan. `paid`, `unpaid` and `recovered` are the ends of a torn purchase."""
    card, till = Card("A1000001", "mifare", bytes(range(16)), 1, 50_000, 0xFFFF), Till("310000000001")
    for step in story.split(", "):
        action, yuan = step.split()
        amount_fen = round(float(yuan) * 100)
        if action in ("sell", "load"):
            getattr(till, action)(card, amount_fen, AT)
        else:
            grey = till.sell_torn(card, amount_fen, AT, debited=action != "unpaid")
            if action == "recovered":
                till.recover(card, grey)
    return card


@pytest.mark.parametrize(
    ("story", "expected"),
    [
        ("paid 5, sell 7", "PROVED_BY_NEXT SIGNED"),
        ("paid 5, load 50, sell 7", "PROVED_BY_NEXT SIGNED"),
        ("paid 5, recovered 7", "PROVED_BY_NEXT SIGNED"),
        ("paid 5, unpaid 7, sell 7", "PROVED_BY_NEXT NOT_DEBITED SIGNED"),
        ("paid 5, sell 7, paid 5, sell 7", "PROVED_BY_NEXT SIGNED PROVED_BY_NEXT SIGNED"),
        ("paid 5, sell 7, paid 5", "PROVED_BY_NEXT SIGNED NEXT_NOT_SIGNED"),
        ("paid 5, unpaid 7", "NEXT_NOT_SIGNED NOT_DEBITED"),
        ("paid 5, paid 6, sell 7", "NEXT_NOT_SIGNED EARLIER_DEBIT_UNPROVED SIGNED"),
        ("unpaid 5, sell 5, paid 6, sell 7", "NOT_DEBITED SIGNED PROVED_BY_NEXT SIGNED"),
        ("unpaid 5, paid 5, sell 7", "NOT_DEBITED RIVAL_GREY SIGNED"),
        ("unpaid 5, load 50, paid 5, sell 7", "NOT_DEBITED RIVAL_GREY SIGNED"),
        ("unpaid 5, recovered 5, sell 7", "NOT_DEBITED SIGNED SIGNED"),
        ("paid 5, load 5, sell 7", "BALANCE_CLAIMED SIGNED"),
        ("sell 5, load 5, paid 6, sell 7", "SIGNED BALANCE_CLAIMED SIGNED"),
        ("paid 5, sell 7, load 12, sell 1", "BALANCE_CLAIMED SIGNED SIGNED"),
        # The load is booked, so the last grey's balance does not follow, though the two 50s cancel out.
        ("paid 50, load 50, sell 7, paid 5, sell 7", "BALANCE_CLAIMED SIGNED EARLIER_DEBIT_UNPROVED SIGNED"),
        ("paid 100, sell 7", "PROVED_BY_NEXT SIGNED"),
        ("paid 100.01, sell 7, paid 5, sell 7", "OVER_LIMIT SIGNED EARLIER_DEBIT_UNPROVED SIGNED"),
        ("recovered 200", "SIGNED"),
    ],
)
def test_a_grey_purchase_counts_only_where_the_other_records_prove_it(story, expected):
    assert [verdict.name for _, verdict in verdicts(card_after(story))] == expected.split()


def test_an_unproved_debit_stays_in_the_provable_balance():
    card = card_after("unpaid 9, load 50, sell 7, paid 5")

    assert (card.balance_fen, provable_balance_fen(card)) == (53_800, 54_300)


@pytest.fixture(scope="module")
def stormy_cards() -> list[tuple[Card, list[dict]]]:
    """Cards of many small campuses where a third of the purchases tear, each with its uploaded records."""
    faults = Faults(late=0.5, resent=0.5, grey=0.35, raised=0, invented=0, unreadable=0)
    cards = []
    for seed in range(200):
        campus = Campus(seed, cards=4, tills=2, first_day=date(2026, 3, 2), faults=faults)
        records = defaultdict(list)
        for upload in campus.run_day(40) + campus.run_day(40) + campus.flush():
            for record in upload.records:
                records[record["card"]].append({**record, "terminal": upload.terminal})
        cards += [(card, records[card.number]) for card in campus.cards]
    return cards


def test_stormy_traffic_reaches_every_verdict(stormy_cards):
    assert {verdict for card, _ in stormy_cards for _, verdict in verdicts(card)} == set(Verdict)


def test_stormy_traffic_repeats_an_unpaid_grey_with_every_outcome(stormy_cards):
    retries = {
        second.outcome
        for card, _ in stormy_cards
        for first, second in zip(card.history, card.history[1:], strict=False)
        if first.outcome is Outcome.ABANDONED and first.request.amount_fen == second.request.amount_fen
    }

    assert retries >= {Outcome.SIGNED, Outcome.UNANSWERED, Outcome.ABANDONED}


def place_loads(opening_fen: int, purchases: list[dict], loads: list[dict]) -> list[int]:
    """The fen loaded just before each purchase, judged by the balances that the records state."""
    loaded_fen, balance_fen, previous = [], opening_fen, None
    for purchase in purchases:
        if previous and purchase["counter"] != previous["counter"]:
            balance_fen = previous["balance"] - previous["amount"]
        start_fen = balance_fen
        while loads and loads[0]["balance"] == balance_fen:
            balance_fen += loads.pop(0)["amount"]
        loaded_fen.append(balance_fen - start_fen)
        previous = purchase
    return loaded_fen


def booked_from_records(card: Card, records: list[dict]) -> set[tuple[str, int]]:
    """The rule for grey purchases as a server must apply it, knowing the records and not the history."""
    signed_last = sorted(records, key=lambda record: record["tac"] is not None)
    distinct = {(record["terminal"], record["seq"]): record for record in signed_last}.values()
    loads = sorted((each for each in distinct if each["type"] == "02"), key=lambda load: load["counter"])
    purchases = sorted(
        (each for each in distinct if each["type"] != "02"),
        key=lambda each: ((each["counter"] - card.opening_purchase_counter) % 0x10000, each["at"]),
    )
    loaded_fen = place_loads(card.opening_balance_fen, purchases, loads)
    claims = Counter(each["counter"] for each in purchases)
    signed_at = {each["counter"]: index for index, each in enumerate(purchases) if each["tac"]}
    signed_balances_fen = {each["balance"] for each in purchases if each["tac"]}

    booked, balance_fen = set(), card.opening_balance_fen
    for index, each in enumerate(purchases):
        balance_fen += loaded_fen[index]
        following = signed_at.get((each["counter"] + 1) % 0x10000)
        if each["tac"] or (
            claims[each["counter"]] == 1
            and each["balance"] == balance_fen
            and following is not None
            and purchases[following]["balance"]
            == balance_fen - each["amount"] + sum(loaded_fen[index + 1 : following + 1])
            and each["balance"] not in signed_balances_fen
            and each["amount"] <= 10_000
        ):
            booked.add((each["terminal"], each["seq"]))
            balance_fen -= each["amount"]
    return booked


def test_the_records_alone_prove_just_what_counts_and_never_an_unpaid_grey(stormy_cards):
    for card, records in stormy_cards:
        counted = {(each.request.terminal, each.request.seq) for each, why in verdicts(card) if why.counts}

        assert booked_from_records(card, records) == counted
