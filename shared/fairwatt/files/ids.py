"""What a member's id may be."""

import polars as pl

from fairwatt.files.limits import MAX_ID_CHARACTERS

BAD_ID = f"a member's id must have 1 to {MAX_ID_CHARACTERS} characters, and no control characters"


def is_bad_id(text: pl.Expr) -> pl.Expr:
    return ~text.str.contains(rf"^\P{{Cc}}{{1,{MAX_ID_CHARACTERS}}}$").fill_null(False)
