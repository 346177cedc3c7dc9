"""Tells the operator what is wrong, and sends members their statements and the trader the offers."""
