"""What goes wrong with cards and terminals."""

from copy import deepcopy
from datetime import datetime, timedelta

from tests.stateful import at_terminals, crossings


def tear_a_large_purchase(world):
    """On either side of the limit for paying a grey."""
    card = world.card(lambda card: card.held.card.balance_fen > 11_000)
    at_terminals.sell_to(world, world.pick(world.tills), card, debited=True, fen=world.dice.choice([10_000, 10_001]))


def tear_and_retry(world):
    """The second try has the grey's counter, balance and amount, which makes it the easiest to pay twice."""
    card = world.card()
    _sale, grey = at_terminals.sell_to(world, world.pick(world.tills), card, debited=False)
    world.wait(20)
    at_terminals.sell_to(world, world.pick(world.tills), card, fen=grey["amount"])


def clone_card(world):
    card = world.card(lambda card: not any(other.clones for other in world.oracle.cards if other is not card))
    card.clones.append(deepcopy(card.held))
    card.copied_fen += card.held.card.balance_fen


def swap_with_clone(world):
    """The other chip is the one in use from now on."""
    card = world.card(lambda card: card.clones)
    card.clones.append(card.held)
    card.held = card.clones.pop(0)


def collect_with_a_clone_too(world):
    card, post, _grant = crossings.offered(world, lambda card: card.clones)
    at_terminals.collect_at(world, post, card)
    world.wait(600)
    swap_with_clone(world)
    at_terminals.collect_at(world, post, card)


def ignore_blacklist(world):
    card, post = world.card(lambda card: card.lost_at), world.pick(world.tills)
    at_terminals.sync(world, post)
    at_terminals.sell_regardless(world, post, card)


def reset_terminal(world):
    """A repair starts its numbers again, and may wipe the records that it had not sent."""
    post = world.pick(world.posts)
    world.note(post.number)
    if world.chance(30) and (wiped := post.till.take_records()):
        world.note("wipes", len(wiped))
        world.reach("a reset wipes unsent records")
    post.till.seq = 1
    world.facts.restarted.add(post.number)


def skew_clock(world):
    """By minutes, hours or days either way, or back to 2000 as when a battery dies."""
    post = world.pick(world.posts[1:])
    drift = timedelta(seconds=world.dice.choice([-1, 1]) * world.dice.randint(1, world.pick([600, 7200, 200_000])))
    post.clock_error = datetime(2000, 1, 1) - world.now if world.chance(25) else drift
    world.note(post.number, post.clock_error)


def set_clock_right(world):
    post = world.pick(post for post in world.posts if post.clock_error)
    world.note(post.number)
    post.clock_error = timedelta()
