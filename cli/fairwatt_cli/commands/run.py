from typing import Annotated

import typer


def command(service: Annotated[str, typer.Argument(help="Such as metering or back-office.")]) -> None:
    """Run one worker of a service, set up by FAIRWATT_* variables."""
    from fairwatt.runtime.config import Deployment
    from fairwatt_app.operations.worker import run_service

    run_service(service, Deployment.from_environment())
