"""What each edge service is given of the books. Only one process can open the ledger, so they run in this one."""
