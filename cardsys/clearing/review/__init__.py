"""Step 3 of clearing: judging each card's records as a whole by `clearing.rules`, and correcting the books to match.

reviews           the whole step, for one batch of cards and terminals
queue             the cards and terminals that wait for a review
judging           loads a card's records, and puts them before the rules
_routine, _briefs  spare most cards that, by a brief look at their latest records
dossiers          what else the rules need: loss reports, grants and staff's decisions
checkpoints       stored summaries that stand for a card's old records
sequence_numbers  which of a terminal's numbers have come
closed_cards      moves on what a late record leaves on a closed card
"""
