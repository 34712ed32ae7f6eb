"""A virtual RFID-SIM. Clauses and tables are those of the issuance specification, unless another is named.

It holds 32 sub-applications, follows the card profile's defaults, and can speak T=0. It answers:

6283  to SELECT, while the application is paused or inactive
6982  to a read with a wrong MAC, which costs no try, and to any UPDATE RECORD, since only the card writes file 24
6985  while a master key is locked, until that is reloaded
9303  once the application is locked for good

Its SET STATUS takes P2 00 only with P1 00.
"""
