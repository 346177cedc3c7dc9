"""A member reads its own scores, payments and statements.

FAIRWATT_URL=http://127.0.0.1:8000 FAIRWATT_TOKEN=fw_... python read_earnings.py
"""

import os
from statistics import fmean

from fairwatt.client import Client

with Client(os.environ["FAIRWATT_URL"], os.environ["FAIRWATT_TOKEN"]) as client:
    payments = client.payments()
    print(f"Earned {sum(payment.amount for payment in payments)} in {len(payments)} periods")
    if scores := client.scores():
        print(f"Mean score {fmean(score.score for score in scores):.3f}")
    for statement in client.statements():
        print(f"Statement {statement.reference}: {statement.amount} {statement.currency}")
