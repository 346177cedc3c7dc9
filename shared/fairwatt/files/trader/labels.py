"""What an invoice calls its taxes, charges and sums."""

import re

TAX = r"vat|tax|gross"
CHARGE = r"fees?|commission|(service|management) charges?"

SUM_LINE = re.compile(r"(?i)^(sub ?|grand |invoice |net |daily )?totals?\b|^net( amount)?$|^(amount|balance) due")
TAX_LINE = re.compile(rf"(?i)^(plus )?[\W\d]*({TAX})([\W\d]+(amount|total|at|standard|rate))*[\W\d]*$")
CHARGE_LINE = re.compile(rf"(?i)^(?!.*\b(net of|after|before|less|incl|including|excl|excluding)\b).*\b({CHARGE})\b")
