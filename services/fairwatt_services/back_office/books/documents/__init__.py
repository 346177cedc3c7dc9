"""Invoices as XML and PDF, a month's zip, and a day's offers. They are made on demand, from what the log fixed."""
