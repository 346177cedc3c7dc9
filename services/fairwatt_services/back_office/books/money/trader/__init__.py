"""The trader's invoice, set against the books.

A month's invoices add up. What they differ by from its income, less what is booked already, is open. Booking is an
adjustment, and a later correction to the month opens the difference again by as much.
"""
