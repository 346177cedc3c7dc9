"""How many decimals each currency has."""

_WITHOUT_DECIMALS = "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF"
_THREE_DECIMALS = "BHD IQD JOD KWD LYD OMR TND"


def decimals_of(currency: str) -> int:
    """The decimals of the currency's smallest unit, as ISO 4217 lists them."""
    return 0 if currency in _WITHOUT_DECIMALS.split() else 3 if currency in _THREE_DECIMALS.split() else 2
