"""One module a command: `study_bidding.command` is `fairwatt study bidding`.

Every module here is imported to answer `--help`, so each imports its machinery inside `command`.
"""
