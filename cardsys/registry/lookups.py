"""The registry's facts, fetched for a whole batch at once."""

from collections import defaultdict
from collections.abc import Collection

from cardsys.journal import bulk
from cardsys.journal.models import Organisation
from cardsys.registry.facts import Bar, KnownCard, Notice, Opening, Post, Posting, Rate
from cardsys.registry.models import Affiliation, Fee, Terminal
from cardsys.registry.rules import across


def cards(organisation: Organisation, numbers: Collection[str]) -> dict[str, KnownCard]:
    rows = bulk.fetch(
        """
        SELECT card.id, card.number, purse.index, coalesce(opening_fen, 0), opening_counter, as_of,
               opening_overdraft_fen, is_counted, is_limited
        FROM registry_card AS card LEFT JOIN registry_purse AS purse ON purse.card_id = card.id
        WHERE card.organisation_id = %s AND card.number = ANY(%s)
        ORDER BY purse.id
        """,
        [organisation.pk, list(numbers)],
    )
    found: dict[str, KnownCard] = {}
    for card_id, number, index, balance_fen, counter, as_of, overdraft_fen, is_counted, is_limited in rows:
        if number not in found:
            found[number] = KnownCard(card_id, number, {})
        if index is not None:
            booked_fen = across(balance_fen, is_limited=is_limited)
            found[number].purses[index] = Opening(booked_fen, counter, as_of, overdraft_fen, is_counted, is_limited)
    return found


def bars(organisation: Organisation, numbers: Collection[str]) -> dict[str, Bar]:
    """For those of the cards that are on the blacklist. They have no notices yet."""
    query = """
        SELECT number, lost_at, make_interval(mins => loss_grace_minutes), least(frozen_at, retired_at), closed_to
        FROM registry_card WHERE organisation_id = %s AND number = ANY(%s) AND listed_by IS NOT NULL
    """
    return {number: Bar(*rest) for number, *rest in bulk.fetch(query, [organisation.pk, list(numbers)])}


def notices(organisation: Organisation, places: Collection[tuple[str, str]]) -> dict[tuple[str, str], Notice]:
    """For each card and terminal, by their numbers: the terminal's first blacklist that has the card.

    Where a till numbers its records, its `next_seq` is of a series that MIFARE cards' purchases are not in.
    """
    query = """
        SELECT place.card, place.terminal, notice.at,
               CASE WHEN NOT (is_numbered AND card.kind = 'mifare') THEN notice.next_seq END, is_numbered
        FROM unnest(%(cards)s::text[], %(terminals)s::text[]) AS place (card, terminal)
        JOIN registry_card AS card ON card.organisation_id = %(organisation)s AND card.number = place.card
        JOIN registry_terminal AS terminal
            ON terminal.organisation_id = %(organisation)s AND terminal.number = place.terminal,
        LATERAL (
            SELECT at, next_seq, next_record_number IS NOT NULL AS is_numbered FROM registry_acknowledgement
            WHERE terminal_id = terminal.id AND download = 'blacklist' AND version >= card.listed_by - %(origin)s
            ORDER BY version, id LIMIT 1
        ) AS notice
    """
    if not places:
        return {}
    cards, terminals = map(list, zip(*places, strict=True))
    scope = {"organisation": organisation.pk, "origin": organisation.event_id(0)}
    rows = bulk.fetch(query, {"cards": cards, "terminals": terminals, **scope})
    return {(card, terminal): Notice(*rest) for card, terminal, *rest in rows}


def card_numbers(organisation: Organisation, numbers: Collection[str]) -> set[str]:
    """Those of the numbers that are registered."""
    query = "SELECT number FROM registry_card WHERE organisation_id = %s AND number = ANY(%s)"
    return {number for (number,) in bulk.fetch(query, [organisation.pk, list(numbers)])}


def terminal_numbers(organisation: Organisation) -> set[str]:
    return set(Terminal.objects.filter(organisation=organisation).values_list("number", flat=True))


def posts(organisation: Organisation) -> dict[str, list[Post]]:
    """Each terminal's history, by its number."""
    histories = defaultdict(list)
    query = """
        SELECT terminal.number, since, placement.kind, merchant.code
        FROM registry_placement AS placement JOIN registry_terminal AS terminal ON terminal.id = terminal_id
        LEFT JOIN registry_merchant AS merchant ON merchant.id = merchant_id
        WHERE placement.organisation_id = %s ORDER BY since NULLS FIRST, placement.id
    """
    for number, *post in bulk.fetch(query, [organisation.pk]):
        histories[number].append(Post(*post))
    return dict(histories)


def rates(organisation: Organisation) -> dict[str, list[Rate]]:
    """Each merchant's history of fees, by its code."""
    histories = defaultdict(list)
    fees = Fee.objects.filter(organisation=organisation)
    for code, since, percent in fees.values_list("merchant__code", "since", "percent"):
        histories[code].append(Rate(since, percent))
    return dict(histories)


def departments(holders: Collection[int]) -> dict[int, list[Posting]]:
    """Each holder's history."""
    histories = defaultdict(list)
    affiliations = Affiliation.objects.filter(holder__in=holders).order_by("id")
    for holder, since, department in affiliations.values_list("holder", "since", "department"):
        histories[holder].append(Posting(since, department))
    return dict(histories)
