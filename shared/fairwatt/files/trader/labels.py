"""What an invoice calls its taxes, charges and sums."""

import re

TAX = r"vat|tax|gross|brutto|mwst|ust|umsatzsteuer|btw|moms|tva|iva"
CHARGE = r"fees?|commission|(service|management) charges?|\w*(geb(ü|ue?)hr|entgelt|gebyr)\w*"

SUM_LINE = re.compile(
    r"(?i)^(sub ?|grand |invoice |net |daily )?totals?\b|^(net|netto)( amount)?$|^(amount|balance) due"
)
TAX_LINE = re.compile(rf"(?i)^(plus |zzgl)?[\W\d]*({TAX})([\W\d]+(amount|total|at|standard|rate))*[\W\d]*$")
CHARGE_LINE = re.compile(rf"(?i)^(?!.*\b(net of|after|before|less|incl|including|excl|excluding)\b).*\b({CHARGE})\b")
