"""Purchases from the holder's account, what tills give back of them, and tills that change merchant meanwhile."""

from datetime import timedelta

import msgspec

from cardsys.online import messages, sales
from tests.simulator.auditor.facts import OnlineLine
from tests.stateful import at_terminals
from tests.stateful.oracle import Sale


def _send(world, service, post, kind, body):
    world.numbered(post, body["seq"])
    world.facts.answered_numbers[post.number].add(body["seq"])
    answer = service(world.office.terminal(post.number), msgspec.convert(body, kind))
    world.note(post.number, f"#{body['seq']}", answer.reason or answer.amount)
    return answer


def buy_online(world):
    """The office has the online keys of the first version alone."""
    card = world.card(
        lambda card: card.kind == "rfidsim" and not (card.unit or card.is_barred) and card.held.card.key_version == 1
    )
    if not world.seems_funded(card):
        at_terminals.credit_by_platform(world, card.holder)
    post = world.pick(world.tills)
    body = post.till.sell_online(card.held.card, world.fen(1500), world.now)
    answer, again = (_send(world, sales.purchase, post, messages.OnlinePurchase, body) for _twice in range(2))
    assert answer == again, "A purchase that is sent again must get its first answer"
    if answer.status == "approved":
        world.oracle.sales.append(sale := Sale(card, post.merchant, body["amount"], world.now, is_online=True))
        world.online_sales.append((post, body, sale))
        world.sales_at[post.number].append(sale)
        world.facts.online_lines.append(OnlineLine(post.number, sale.at, sale.at.date(), sale.fen))


def reverse_online(world):
    """A purchase that is given back whole leaves its own day, if that is open."""
    post, body, sale = world.pick(world.online_sales)
    answer = _send(world, sales.reverse, post, messages.OnlineReversal, post.till.reverse_online(body, world.now))
    assert (answer.status, answer.amount) == ("approved", sale.fen)
    _give_back(world, post, sale, sale.fen, sale.at if sale.fen == body["amount"] else world.now)


def refund_online(world):
    """Only a till of the merchant that has the purchase now may refund it."""
    post, body, sale = world.pick(world.online_sales)
    fen = world.fen(body["amount"])
    answer = _send(world, sales.refund, post, messages.OnlineRefund, post.till.refund(body, fen, world.now))
    assert answer.amount == (fen if fen <= sale.fen and post.merchant == sale.payee else 0)
    if answer.amount and world.facts.placements[post.number][0][1] != sale.payee:
        world.reach("a refund of an online purchase that has moved")
    _give_back(world, post, sale, answer.amount, world.now)


def _give_back(world, post, sale, fen, booked_at):
    sale.fen -= fen
    world.facts.online_lines.append(OnlineLine(post.number, sale.at, booked_at.date(), -fen))


def move_till(world):
    """To the other merchant: from now, from minutes or days ago, or from the second of an online sale or the next."""
    if world.online_sales and world.chance(50):
        post, _body, sale = world.pick(world.online_sales[-3:])
        since = sale.at + timedelta(seconds=world.chance(20))
    else:
        post = world.pick(world.tills)
        since = world.now - timedelta(seconds=world.dice.randint(0, world.pick([0, 3600, 300_000])))
    [merchant] = {"merchant:M01", "merchant:M02"} - {world.facts.merchant_at(post.number, since)}
    world.note(post.number, merchant, since)
    world.facts.place(post.number, merchant, since)
    post.merchant = world.facts.merchant_at(post.number, world.now)
    for sale in world.sales_at[post.number]:
        former, sale.payee = sale.payee, world.facts.merchant_at(post.number, sale.at)
        if sale.is_online and sale.fen and sale.payee != former:
            is_closed = sale.at.date() < world.books().first_open_day
            world.reach(f"an online purchase of {'a closed' if is_closed else 'an open'} day that moves")
    code = merchant.removeprefix("merchant:")
    world.office.load("terminals", f"number,name,kind,merchant,since\n{post.number},Till,till,{code},{since}")
    world.clear()
