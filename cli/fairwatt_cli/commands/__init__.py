"""Each command has one module: `study_bidding.command` is `fairwatt study bidding`.

Every module here is imported to answer `--help`, so each imports what it calls inside `command`.
"""
