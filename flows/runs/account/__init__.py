"""One account of each order across days: delivered, cancelled, carried or unresolved.

No run records that it has taken an order: it has been taken when a published day holds it. So a day can be
planned again, and a close can come late or be undone, without an order being lost or doubled.
"""
