"""``imgts replay``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from imgts.cli._listen import HOST, PORT
from imgts.cli._messages import say
from imgts.cli._reading import reading_flags


@reading_flags
def replay(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A recording, or a raw capture of a JY61.")
    ],
    port: Annotated[
        int, typer.Option(metavar="N", min=1, max=65535, help="The listener's port.")
    ] = PORT,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="The listener's address.")] = HOST,
    speed: Annotated[
        float,
        typer.Option(metavar="TIMES", min=0, help="1 is real time; 0 is as fast as possible."),
    ] = 1,
    wait: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, help="How long to wait for a listener to start."),
    ] = 20,
    *,
    reading: dict[str, Any],
) -> None:
    """Play a file to imgts listen, as a sensor would.

    Samples go out in the JY61's protocol, ten to a packet.
    """
    from imgts import streaming

    streaming.replay(file, say, host=host, port=port, speed=speed, wait=wait, **reading)
