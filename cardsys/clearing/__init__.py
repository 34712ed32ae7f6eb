"""Clearing: turning the records that terminals upload into bookings, and opening a case for each anomaly.

A grey record, which has no TAC, is decided by `decide_greys` in `rules/greys.py`. docs/clearing.md has the rules.

uploads/  step 1: reads what a terminal sends, which `services.receive` stores
intake/   step 2: checks TACs, takes the records into the journal, and books the signed ones
review/   step 3: judges each card's records as a whole, and corrects the books and the cases
rules/    the decisions of steps 2 and 3, with no I/O
cases/    explains a case to staff, and offers decisions, which `proposals` carries out

services        stores an upload, and runs steps 2 and 3 until nothing waits
tasks, turns    run those steps in the background, a bounded amount at a time
second_worker   a second process for a long backlog on the command line
failures        finds the upload or card that makes a batch fail
history         loads stored records for the rules
authorisations  the transactions that the server allows before a card makes them
_rush           smaller batches while people wait at a till
_record_numbers the numbers that tills gave to online requests
reactions       queues reviews when anything but a record changes a verdict
audit           checks the stored TACs and uploads again

`terms` and `wording` have the codes, and `events`, `projections` and `models` store the results. `admin` and
`screens/` are the pages. `cardsys.settlement` then makes statements of the bookings.
"""
