"""The clearing rules, with no I/O. Rule numbers are those of docs/clearing.md.

Given the same records, they give the same balances in whatever order the records came. Start at `cards.Judgement`.

cards       the whole judgement on one card, which uses the modules below
records     one record's signed bytes, identity and time
moves       groups the copies of a record into a move: one transaction
permits     matches a move to its authorisation
dossier     what else bears on a card: its blacklisting, grants and staff's decisions
decisions   applies staff's decisions
chain       puts a purse's moves in order, by `counters`
plain       the fast path for a purse with no anomaly
takeover    the moves that an imported opening balance includes
overdrafts  what a new overdraft limit changed
greys       decides whether a grey record, which has no TAC, is booked or void
oddities    gaps, reused counters, broken balances and wrong clocks
grants      matches moves to subsidies
losses      the moves after a loss report
_restores   the moves whose authorisation a restore may have lost
reversals   matches an offline reversal to its purchase
bookings    who pays whom, and on which day

_routine            the short cut for a card whose latest records are everyday ones
limits              the spending limits that booked moves broke
terminals           gaps in a terminal's sequence numbers
cuts, checkpoints   make a summary of a card's old moves, and judge from it
links, suggestions  lay out a chain for staff, and suggest how to decide a case
"""
