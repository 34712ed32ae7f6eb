"""A virtual FMCOS 2.0 card. Clauses are those of its manual, FMCOS 2.0 通用技术手册.

Where the manual is silent or inconsistent, the card does this:

- Selecting the MF keeps its security state until a reset (7.4, against 5.3).
- A MAC or cryptogram without a fresh challenge gets 6985, and spends no try.
- An elementary file before the key file, or a fourth directory level, gets 6985.
- READ BINARY past the end gets 6B00, and READ RECORD with a wrong Le gets 6Cxx.
- Class 04 on an unprotected file gets 6900.
- INS D0 and D2 are taken as D6 and DC. Files that are enciphered without a MAC are accepted.
- Proofs and the log use the counter before. Each purse keeps its last proof. The purse logs only loads (appendix B).
- A DF's declared size is ignored, and only the EEPROM is a limit (4.2).

`factory_card(uid, Habits(...))` makes a card that differs where real ones do.
"""
