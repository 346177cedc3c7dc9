import typer

from fairwatt_cli.options import FoundingDay, FoundingFolder


def command(
    folder: FoundingFolder,
    first: FoundingDay = None,
) -> None:
    """Found a cooperative on the Kafka that FAIRWATT_KAFKA names. `up` does this by itself."""
    from fairwatt_app.operations.pilot.founding import describe_start, found_deployment

    plan, token = found_deployment(folder, first_day=first and first.date())
    typer.echo(describe_start(plan, token))
