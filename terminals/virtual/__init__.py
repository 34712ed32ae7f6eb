"""Virtual cards, tills and a whole generated campus, for the demo, the tests and the benchmarks.

It knows what each card truly did, and shares no code with the clearing that it is used to check.
"""
