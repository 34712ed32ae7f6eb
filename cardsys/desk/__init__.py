"""The service desk: money into and out of holders' accounts, and cashiers' shifts.

A top-up goes through these in order. `cardsys.issuance` then puts the money on the card.

screens.serving  the pages on which a cashier takes or pays money
payments         checks a top-up or a refund, books it, and orders the load
methods          the table of payment methods, with the account and the uses of each
daybook          books every entry of the desk, and keeps count of the cashier's drawer
loading          orders jobs that move money between an account and a card, apart from any payment

Beside that path:

shifts           opening a drawer, and counting it at the close
reversals        undoing a wrong entry
proposals        what needs a second person, such as an adjustment
terminal_cash    cash collected from top-up terminals
search           finding holders, cards and terminals
"""
