"""Answers that are files."""

from collections.abc import Iterator

from starlette.responses import Response, StreamingResponse


def download(name: str, content: bytes | Iterator[bytes], media_type: str = "text/csv") -> Response:
    """Makes a response that downloads a file. `name` must be made of numbers and dates, never of a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    if isinstance(content, bytes):
        return Response(content, headers=headers, media_type=media_type)
    return StreamingResponse(content, headers=headers, media_type=media_type)
