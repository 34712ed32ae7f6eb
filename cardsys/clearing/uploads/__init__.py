"""Step 1 of clearing: reading what a terminal sends. `services.receive` stores the bytes.

envelopes  whose upload it is, and where each record starts and ends
parsing    one record's bytes, as typed fields
files      uploads that come on a USB stick, as JSON or a spreadsheet
outcomes   what became of an upload's records
"""
