"""The drop folder's desk. A dropped file is an upload by a meter feed."""

import hashlib

from fairwatt.errors import InputError
from fairwatt.files.values.doubts import is_a_doubt
from fairwatt.settings.choices import ReadChoices
from fairwatt_services.back_office.desks.desk import Desk
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.office.access import Principal
from fairwatt_services.back_office.office.choices import completed
from fairwatt_services.back_office.office.submissions import record
from fairwatt_services.back_office.office.uploads import read_upload

SENDER = Principal("drop", "meter", None, "Drop folder")


class DropDesk(Desk):
    def __init__(self, office: Office) -> None:
        super().__init__(office)
        self.most_bytes = office.serving.max_request_bytes

    def take(self, name: str, content: bytes, choices: str | None) -> None:
        """The submission is named after the content and the choices, so the books know a file that they have had.

        Nobody sees a preview here, so a doubt that would only warn a person stops the file.
        """
        self.catch_up()
        chosen = completed(self._office, SENDER, ReadChoices(), choices)
        digest = hashlib.sha256(chosen.model_dump_json(exclude_defaults=True).encode() + content)
        submission_id = digest.hexdigest()[:16]
        if self._office.query("FROM submissions WHERE submission_id = ?", submission_id):
            return
        table = read_upload(self._office, SENDER, "readings", content, name=name, choices=chosen)
        if doubt := next(filter(is_a_doubt, table.warnings), None):
            raise InputError(f"{name}: {doubt}")
        if table.rows.is_empty():
            first = table.rejected.select("line", "reason").head(1).rows()
            why = "".join(f"; line {line}: {reason}" for line, reason in first)
            raise InputError(f"{name}: it has no reading that can be used{why}")
        record(self._office, SENDER, table, submission_id=submission_id)
