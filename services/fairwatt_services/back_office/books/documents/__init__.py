"""Invoices as XML and PDF, and a month's zip. They are made on demand, from nothing but what the log fixed."""
