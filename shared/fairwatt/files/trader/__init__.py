"""Reads the lines of a trader's invoice, with the same steps as any other file."""

from fairwatt.files.trader.reading import InvoiceLine, InvoiceLines, read_invoice_lines

__all__ = ["InvoiceLine", "InvoiceLines", "read_invoice_lines"]
