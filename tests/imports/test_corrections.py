"""Correcting imported keys and cards."""

from functools import partial

import pytest
from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.urls import reverse

from cardsys.approvals import services as approvals
from cardsys.approvals.models import Approval
from cardsys.backoffice._ways_back import WAYS_BACK
from cardsys.cards._badges import Badge
from cardsys.cards.cardkeys import CardKeys, Purpose
from cardsys.cards.gates import Gate
from cardsys.cards.orders import JobKind
from cardsys.clearing import services as clearing
from cardsys.clearing.cases.choices import Choice
from cardsys.clearing.intake import batches
from cardsys.clearing.models import CardCheckpoint, Case, Swipe
from cardsys.clearing.proposals import DecideCase
from cardsys.errors import Refusal
from cardsys.holders import timeline
from cardsys.imports._key_uses import _has_moved_money
from cardsys.imports.corrections import correct_file
from cardsys.imports.models import WaitingKeys
from cardsys.issuance import keysets
from cardsys.journal.models import StoredEvent
from cardsys.ledger.models import StoredBooking
from cardsys.operating import rotation
from cardsys.operating.audit import audit
from cardsys.registry import policies
from cardsys.registry.events import CardClosed, CardRetired
from cardsys.registry.keyring import vault_of
from cardsys.registry.terms import Retirement
from cardsys.trail.origins import origins
from keys import des
from keys.diversification import factor_of
from keys.vault import wrapping
from keys.vault.errors import VaultError
from terminals.virtual.gate import VirtualGate
from tests.access.site import CLOCK, Site, march
from tests.imports.clerk import Clerk, words
from tests.office import CANTEEN, FILES, MASTER_KEY, SHARED_KEY, SHOP, Office, virtual_card
from tests.online.network import Network
from tests.subsidies.bursary import Bursary

WRONG_KEY = "7" + MASTER_KEY[1:]
NUMBER = "20260000000000000001"


def keys(key=MASTER_KEY, levels=1, version=1, purpose="tac"):
    return f"purpose,version,levels,key\n{purpose},{version},{levels},{key}"


def cards(number=NUMBER, **columns):
    row = {"number": number, "kind": "fmcos", "holder": "0001"} | columns
    return f"{','.join(row)}\n{','.join(map(str, row.values()))}"


def propose(office, kind, text):
    return correct_file(office.organisation, kind, text.encode(), f"{kind}.csv", "A slip", "user:first").approval


def approve(office, approval):
    approvals.approve(approval, "user:second")
    clearing.clear(office.organisation)


def correct(office, kind, text):
    approve(office, approval := propose(office, kind, text))
    return approval


def purse_bookings(office):
    return list(StoredBooking.objects.filter(organisation=office.organisation, kind="opening").order_by("id"))


@pytest.fixture
def mistyped(db):
    """An office whose TAC key has one wrong digit."""
    office = Office(FILES | {"keys": keys(WRONG_KEY)})
    yield office
    assert audit(office.organisation) == []


def test_a_corrected_key_books_true_records_once_and_pays_the_merchant_late(mistyped):
    office = mistyped
    card = office.card()
    sales = office.sell(card, 850), office.sell(card, 150, till=SHOP)
    forged = office.sell(virtual_card(card.number), 999) | {"tac": "00000000"}
    office.upload(*sales, forged)
    office.upload(sales[0])
    office.settle("2026-03-02")
    with pytest.raises(Refusal, match="--correct"):
        office.load("keys", keys())

    approval = propose(office, "keys", keys())
    assert (propose(office, "keys", keys()), set(office.outcomes())) == (approval, {"refused bad_tac"})
    with pytest.raises(Refusal, match="someone else"):
        approvals.approve(approval, "cli:first")
    approve(office, approval)
    office.upload(*sales)
    assert sorted(office.outcomes()) == [*["booked"] * 2, *["duplicate"] * 3, "refused bad_tac"]
    [alert] = Case.objects.filter(state="open")
    assert (alert.kind, alert.terminal, alert.record.amount_fen, alert.found) == ("bad_tac", CANTEEN, 999, 1)
    office.settle("2026-03-03")
    assert office.statement("2026-03-03", "gross", "late_count") == {"M01": (850, 1), "M02": (150, 1)}
    assert office.balance(card) == card.balance_fen
    assert (propose(office, "keys", keys()), office.load("keys", keys())) == (None, {"unchanged": 1})
    assert not any(MASTER_KEY in body.upper() for body in StoredEvent.objects.values_list("body", flat=True))
    assert des.check_value(bytes.fromhex(MASTER_KEY)).hex().upper() in approval.summary
    assert not WaitingKeys.objects.exists()


@pytest.mark.parametrize("stored", [keys(WRONG_KEY), keys(levels=0)])
def test_a_grey_that_staff_booked_is_not_paid_again_by_its_refused_twin(db, stored):
    office = Office(FILES | {"keys": stored})
    card = office.card()
    grey = office.tear(card, 300, debited=True)
    office.upload(grey, office.recover(card, grey))
    office.enact(DecideCase(Case.objects.get(kind="grey").id, *Choice.of("happened")))
    correct(office, "keys", keys())
    assert (office.outcomes(), office.cases()) == (["duplicate", "booked"], [])
    assert (office.account("merchant:M01"), office.balance(card), audit(office.organisation)) == (300, 9700, [])


def test_a_key_can_be_corrected_again_until_it_verifies_a_record(mistyped):
    office = mistyped
    office.upload(office.sell(office.card(), 100))
    overtaken = propose(office, "keys", keys())
    correct(office, "keys", keys(SHARED_KEY))
    assert (office.outcomes(), office.cases()) == (["refused bad_tac"], ["bad_tac"])
    with pytest.raises(Refusal, match="has changed since this was proposed"):
        approve(office, overtaken)
    approvals.reject(overtaken, "", "user:second")
    assert not WaitingKeys.objects.exists()
    correct(office, "keys", keys())
    assert (office.outcomes(), office.cases()) == (["booked"], [])
    with pytest.raises(Refusal, match="has verified records"):
        propose(office, "keys", keys(WRONG_KEY))


def test_a_key_that_verifies_a_record_while_its_correction_waits_is_kept(office):
    approval = propose(office, "keys", keys(WRONG_KEY))
    office.upload(office.sell(office.card(), 100))
    with pytest.raises(Refusal, match="has verified records"):
        approve(office, approval)
    assert vault_of(office.organisation).holds("tac", 1, bytes.fromhex(MASTER_KEY))


def test_the_keys_of_one_proposal_cannot_be_passed_off_as_anothers(mistyped):
    first, second = propose(mistyped, "keys", keys()), propose(mistyped, "keys", keys(SHARED_KEY))
    WaitingKeys.objects.filter(pk=first.pk).update(locked=WaitingKeys.objects.get(pk=second.pk).locked)
    with pytest.raises(VaultError):
        approve(mistyped, first)


def test_a_generated_or_unknown_key_is_not_corrected_and_nor_is_any_other_row(mistyped):
    keysets.generate(mistyped.organisation, "test")
    with pytest.raises(Refusal) as refusal:
        propose(mistyped, "keys", f"{keys()}\nload,1,1,{SHARED_KEY}\ntac,9,1,{SHARED_KEY}")
    assert ["generated here" in each.message for each in refusal.value.problems] == [True, False]
    assert ("names nothing" in str(refusal.value), SHARED_KEY in str(refusal.value)) == (True, False)
    assert not Approval.objects.exists()


def test_an_entered_key_is_corrected_like_an_imported_one_even_once_its_version_is_adopted(db):
    office = Office({kind: text for kind, text in FILES.items() if kind != "keys"})
    keysets.enter(office.organisation, Purpose.TAC, 1, bytes.fromhex(WRONG_KEY), "user:first")
    keysets.generate(office.organisation, "user:second")
    office.upload(office.sell(office.card(), 100))
    correct(office, "keys", keys())
    assert (office.outcomes(), WAYS_BACK["cardsys keys enter"]) == (["booked"], WAYS_BACK["import keys"])


def test_a_batch_that_was_checked_under_the_old_key_is_checked_again(mistyped, monkeypatch):
    sale, approval = mistyped.sell(mistyped.card(), 100), propose(mistyped, "keys", keys())
    read_and_check = batches._read_and_check

    def overtaken(*arguments):
        contents = read_and_check(*arguments)
        approvals.approve(approval, "user:second")
        return contents

    monkeypatch.setattr(batches, "_read_and_check", overtaken)
    mistyped.upload(sale)
    assert (mistyped.outcomes(), mistyped.cases()) == (["booked"], [])


@pytest.mark.parametrize("levels", [0, 1])
def test_a_key_in_a_token_is_corrected(db, softhsm, levels):
    office = Office(FILES | {"keys": keys(WRONG_KEY, version=1 if levels else 0)})
    office.upload(office.sell(office.card(shared=not levels), 100))
    correct(office, "keys", keys() if levels else keys(SHARED_KEY, levels=0, version=0))
    assert (office.outcomes(), audit(office.organisation)) == (["booked"], [])


@pytest.mark.parametrize("is_closed", [False, True])
def test_a_corrected_opening_makes_the_purse_equal_the_card_and_closes_its_cases(office, is_closed):
    card = virtual_card(NUMBER, 10_000, 5)
    office.load("cards", cards(balance=1000, counter=2, as_of="2026-03-01"))
    office.upload(office.sell(card, 850), office.sell(card, 150))
    assert office.cases()
    if is_closed:
        office.settle("2026-03-02")
    right = cards(balance=100, counter=5, as_of="2026-03-01")
    with pytest.raises(Refusal, match="--correct"):
        office.load("cards", right)

    approval = propose(office, "cards", right)
    assert (propose(office, "cards", right), office.balance(card)) == (approval, 99_000)
    assert "opening balance 1,000.00 → 100.00" in approval.summary
    approve(office, approval)
    assert (office.balance(card), office.cases(), office.account("opening")) == (9000, [], -10_000)
    wrong, undone, booked = purse_bookings(office)
    day = "2026-03-03" if is_closed else "2026-03-01"
    assert (undone.reverses, str(undone.day), str(booked.day)) == (wrong.id, day, day)
    assert origins(office.organisation, [undone])[undone.id].why == "A slip"
    assert (propose(office, "cards", right), office.load("cards", right)) == (None, {"unchanged": 1})
    correct(office, "cards", cards(balance=101))
    assert (office.balance(card), purse_bookings(office)[3].reverses) == (9100, booked.id)


def test_a_counter_is_corrected_with_no_booking_and_past_a_checkpoint(office):
    card = office.card()
    office.upload(*(office.sell(card, 10, f"202603{day:02}120000") for day in range(2, 22)))
    assert CardCheckpoint.objects.exists()
    correct(office, "cards", cards(counter=65530))
    assert (office.cases(), len(purse_bookings(office))) == (["counter_gap"], 1)
    correct(office, "cards", cards(counter=0))
    assert office.cases() == []


def test_a_corrected_as_of_takes_earlier_records_off_the_purse(office):
    card = virtual_card(NUMBER)
    earlier = office.sell(card, 500, "20260302080000")
    office.load("cards", cards(balance=95, as_of="2026-03-01"))
    office.upload(earlier)
    correct(office, "cards", cards(as_of="2026-03-02 09:00"))
    assert (office.balance(card), office.account("merchant:M01"), office.cases()) == (9500, 500, [])


@pytest.mark.parametrize(("kind", "balance"), [({"counted": "yes"}, 3), ({"unlimited": "yes"}, -300)])
def test_counted_and_unlimited_purses_are_corrected(office, kind, balance):
    office.load("cards", cards(balance=30, **kind))
    for amount in 7, 3:
        correct(office, "cards", cards(balance=amount))
    assert office.balance(virtual_card(NUMBER)) == balance


def test_a_counter_and_an_as_of_are_kept_by_a_blank_cell_and_removed_by_none(office):
    card = office.card(counter=None)
    correct(office, "cards", cards(counter=9, as_of="2026-03-05 00:00"))
    office.upload(office.sell(card, 850))
    assert (office.balance(card), propose(office, "cards", cards(counter="", as_of=""))) == (10_000, None)
    removal = cards(counter="None", as_of="无")
    assert "opening counter 9 → (blank)" in correct(office, "cards", removal).summary
    assert (office.balance(card), office.cases(), propose(office, "cards", removal)) == (9150, [], None)
    with pytest.raises(Refusal, match="counter"):
        office.load("cards", removal)


def test_a_closed_cards_difference_goes_where_its_money_went(office):
    card = office.card(100_000)
    card_id = office.registered(card).id
    office.append(CardRetired(card_id, Retirement.DAMAGED), CardClosed(card_id, "holder:0001"))
    correct(office, "cards", cards(balance=100))
    assert (office.balance(card), office.account("holders")) == (0, 10_000)
    office.load("holders", "number,name\n0002,学生2")
    with pytest.raises(Refusal, match="retired or wiped"):
        propose(office, "cards", cards(holder="0002"))


def test_a_corrected_holder_gets_the_card_with_its_history_and_its_loss_report(office):
    office.load("holders", "number,name\n0002,学生2")
    card = office.card(lost_at="2026-03-05")
    load = office.top_up(card, 2000)
    office.authorise(office.authorisation(load, account="holder:0001"))
    office.upload(load, office.sell(card, 850))
    office.settle("2026-03-02")
    right = cards(holder="0002", lost_at="")
    preview, approval = correct_file(office.organisation, "cards", right.encode(), "c.csv", "A slip", "user:first")
    assert "has had 20.00 from the account and the subsidies of holder 0001" in preview.lines[0].cautions[0]
    approve(office, approval)
    assert [(row["holder"], row["balance"]) for row in office.report("balances")] == [("0002", 11_150)]
    assert timeline.page(office.holder("0001")).lines == []
    moved = {line.what for line in timeline.page(office.holder("0002")).lines}
    assert moved == {"purchase", "load", "issued", "opening", "lost"}
    assert office.registered(card).lost_at is not None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (cards("20260000000000000002"), "number names nothing that was imported"),
        (cards(purse=2, balance=1), "purse names nothing that was imported"),
        (cards(counted="yes"), "counted is not what this card was registered with, which cannot change"),
        (cards(holder="0009"), "no holder has that number"),
        (cards(balance=1, purse="") + f"\n{NUMBER},fmcos,0001,2,1", "is also in another row"),
    ],
)
def test_what_cannot_be_corrected_is_refused(office, text, cause):
    office.card()
    with pytest.raises(Refusal, match=cause):
        propose(office, "cards", text)


def test_a_correction_of_cards_that_another_has_overtaken_is_refused(office):
    card = office.card()
    overtaken = propose(office, "cards", cards(balance=1))
    correct(office, "cards", cards(balance=2))
    with pytest.raises(Refusal, match="has changed since"):
        approve(office, overtaken)
    assert office.balance(card) == 200


def test_the_command_acts_at_once_in_an_office_of_one(mistyped, tmp_path, capsys):
    def run(kind, *options):
        call_command("import", kind, tmp_path / "keys.csv", *options)
        return "".join(capsys.readouterr())

    mistyped.upload(mistyped.sell(mistyped.card(), 100))
    (tmp_path / "keys.csv").write_text(keys())
    for kind, *options in ["keys", "--correct"], ["keys", "--reason", "x"], ["holders", "--correct", "--reason", "x"]:
        with pytest.raises(Refusal, match="--correct"):
            run(kind, *options)
    assert "approvals --approve" in run("keys", "--correct", "--reason", "A slip")
    policies.change(mistyped.organisation, "test", needs_second_person=False)
    assert "approved" in run("keys", "--correct", "--reason", "A slip")
    assert (mistyped.outcomes(), mistyped.cases(), Approval.objects.count()) == (["booked"], [], 1)
    assert "nothing to correct" in run("keys", "--correct", "--reason", "A slip")


@pytest.mark.parametrize(
    ("kind", "role", "text", "change"),
    [
        ("cards", "finance", cards(balance=10), "100.00 → 10.00"),
        ("keys", "key_officer", keys(levels=0), "1 → 0"),
    ],
)
def test_a_correction_is_previewed_proposed_and_approved_in_the_browser(office, kind, role, text, change):
    office.card()
    clerk, second = Clerk(office, role), Clerk(office, role, "merchant")
    assert "Correct an import" in clerk.send(kind, text)
    address = reverse("imports:correct", args=[kind])
    sent = {"file": SimpleUploadedFile("right.csv", text.encode()), "reason": "<b>A slip"}
    clerk.url = clerk.browser.post(address, sent).url
    assert change in clerk.wait()
    assert "Nothing changes until a second person approves" in clerk.finish()

    approval = Approval.objects.get()
    page = reverse("admin:approvals_approval_change", args=[approval.pk])
    assert f"{change.replace(' →', '')} " in words(details := second.browser.get(page))
    assert "&lt;b&gt;A slip" in details.text
    second.browser.post(page, {"answer": "approve"})
    assert "The correction is made" in clerk.read()
    assert office.load(kind, text) == {"unchanged": 1}
    assert Clerk(office, "auditor").browser.post(address, sent).status_code == 403


def test_keys_of_an_issued_card_and_its_opening_and_holder_are_not_corrected(desk):
    office = desk.office
    office.load("keys", "\n".join([keys(version=2), *(f"{each},2,1,{SHARED_KEY}" for each in ("purchase", "load"))]))
    approval = propose(office, "keys", keys(WRONG_KEY, version=2))
    number = desk.card(desk.issue("fmcos")).number
    with pytest.raises(Refusal, match="has written the stored key to a card"):
        approve(office, approval)
    for text, cause in (cards(number, balance=5), "no imported opening"), (cards(number, holder="0002"), "issued here"):
        with pytest.raises(Refusal, match=cause):
            propose(office, "cards", text)


def test_an_online_key_that_has_proved_a_purchase_is_kept_even_if_that_was_refused(office):
    net = Network(office)
    assert net.send(net.purchase(net.card(), 100)) == ["too_little"]
    with pytest.raises(Refusal, match="has proved the stored key"):
        propose(office, "keys", keys(purpose="online"))


def test_swipes_are_checked_again_under_a_corrected_key_and_go_with_a_corrected_holder(office):
    office.load("holders", "number,name\n0002,学生2")
    card, site = office.card(), Site(office, keys(WRONG_KEY, purpose="attendance"))
    [own_key] = vault_of(office.organisation).card_keys("tac", 1, [factor_of(bytes.fromhex(card.number))])
    site.clock = VirtualGate(
        CLOCK, Gate.CLOCK, lambda number: CardKeys({Purpose.ATTENDANCE: {1: own_key}}), settings.CARD_PROFILE
    )
    site.clock.answer(Badge(card.number, partial(des.encrypt, own_key)), march("2 08:00"))
    site.upload()
    assert (site.outcomes(), office.cases()) == (["refused bad_tac"], ["forged_swipe"])
    correct(office, "keys", keys(purpose="attendance"))
    assert (site.outcomes(), office.cases()) == (["booked"], [])
    correct(office, "cards", cards(holder="0002"))
    assert Swipe.objects.get().holder == office.holder("0002")


def test_a_door_follows_a_corrected_holder(office):
    office.load("holders", "number,name\n0002,学生2")
    card, site = office.card(), Site(office)
    site.group("0002")
    site.sync()
    assert not site.swipe(site.front, card, "2 08:00")
    correct(office, "cards", cards(holder="0002"))
    site.sync()
    assert site.swipe(site.front, card, "2 08:01")


def test_waiting_subsidies_follow_their_holders_and_a_collected_one_stays(office):
    bursary, card = Bursary(office), office.card()
    first = bursary.grant("0001,10\n0002,20")
    office.upload(bursary.collection(card, first, 1000))
    bursary.grant("0001,30\n0002,40")
    approval = correct(office, "cards", cards(holder="0002"))
    assert bursary.grants("holder__number", "card", "collected_by", "ended_to") == [
        ("0001", NUMBER, NUMBER, None),
        ("0002", None, None, "holder:0002"),  # The card has passed this batch.
        ("0001", None, None, None),
        ("0002", NUMBER, None, None),
    ]
    assert approval.proposal.details(office.organisation, approval.id)[1].rows == [(NUMBER, "0001", "10.00")]


def test_two_cards_holders_are_swapped_and_an_online_purchase_stays_with_the_account_that_paid(office):
    office.load("holders", "number,name\n0002,学生2")
    net = Network(office)
    first, second = net.card(account_fen=1000), net.card(holder="0002")
    assert net.send(net.purchase(first, 300)) == [300]
    approval = correct(office, "cards", f"{cards(holder='0002')}\n{second.number},fmcos,0001")
    assert approval.proposal.details(office.organisation, approval.id)[1].rows == [(NUMBER, "0001", "3.00")]
    assert (net.send(net.purchase(first, 100), net.purchase(second, 100)), net.books()) == (["too_little", 100], (600,))


def test_a_load_key_that_a_card_has_proved_at_a_desk_is_kept(desk):
    desk.do(desk.issue("fmcos"), JobKind.LOAD, purse=1, amount_fen=100)
    organisation = desk.office.organisation
    proved = {key.purpose for key in keysets.labels(organisation) if _has_moved_money(organisation, key)}
    assert proved == {"load", "tac"}


def test_waiting_keys_are_wrapped_anew_by_a_rotation(mistyped, settings, tmp_path):
    approval, newest = propose(mistyped, "keys", keys()), "ab" * 32
    (both := tmp_path / "wrapping.key").write_text("\n".join([*wrapping.keys(), newest]))
    settings.VAULT_WRAPPING_KEY_FILE = both
    for locker in rotation.LOCKERS:
        locker.rewrap(newest)
    both.write_text(newest)
    approve(mistyped, approval)
    assert vault_of(mistyped.organisation).holds("tac", 1, bytes.fromhex(MASTER_KEY))


def test_a_corrected_passbook_is_not_called_a_purse(office):
    office.load("cards", cards(purse="passbook", balance=10))
    proposal = propose(office, "cards", cards(purse="passbook", balance=20)).proposal
    assert {name for name, *_change in proposal.differences(office.organisation)} == {f"card {NUMBER}, passbook"}
