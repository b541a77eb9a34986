"""``pktref generate``."""

from typing import Annotated, Literal

from typer import Argument, Option

from pktref.cli.options import BUFFER, CAPACITY, WAIT_AT, Changes, InstanceOutput, Seed
from pktref.files.instances import write_instance
from pktref.files.instances.read_and_write import read_changes
from pktref.files.streams.atomic_write import require_writable
from pktref.model import generators
from pktref.model.errors import InputError
from pktref.model.limits import weight_of


def generate(
    kind: Annotated[str, Argument(metavar="KIND", help=f"{', '.join(generators.KINDS)}.")],
    nodes: Annotated[int, Option(metavar="N", help="Nodes on the line.")],
    steps: Annotated[int, Option(metavar="N", help="Releases fall in steps 0 to N - 1.")],
    requests: Annotated[int, Option(metavar="N", help="Requests to draw.")],
    buffer: Annotated[int, BUFFER] = 1,
    capacity: Annotated[int, CAPACITY] = 1,
    max_slack: Annotated[
        int | None, Option(metavar="N", help="Draw deadlines that allow 0 to N steps of waiting.")
    ] = None,
    weights: Annotated[
        str | None,
        Option(metavar="LIST", help="Draw weights from a list, as in 1,5,25; or distance."),
    ] = None,
    delays: Annotated[
        str | None,
        Option(metavar="LIST", help="Steps to cross each link, as in 4,1,2, or one for all."),
    ] = None,
    wait_at: Annotated[Literal["anywhere", "source"], WAIT_AT] = "anywhere",
    changes: Changes = None,
    seed: Seed = 0,
    output: InstanceOutput = "-",
) -> None:
    """Draw a random instance.

    \b
    uniform      every pair of nodes and every step is equally likely
    local        short trips, of 5 links on average
    bursty       uniform pairs, released in bursts
    hotspot      half of the traffic goes to one node
    adversarial  long trips crowd out short ones, which defeats ftg and lis

    \b
    Examples:
      pktref generate uniform --nodes 16 --steps 40 --requests 300 -B 2 -o line.json
      pktref generate bursty --nodes 8 --steps 50 --requests 100 | pktref solve -
    """
    require_writable(output, inputs=(changes,))
    instance = generators.generate(
        kind,
        nodes=nodes,
        steps=steps,
        requests=requests,
        buffer=buffer,
        capacity=capacity,
        seed=seed,
        max_slack=max_slack,
        weights=None if weights is None else _weights(weights),
        delays=None if delays is None else _delays(delays),
        changes=() if changes is None else read_changes(changes, nodes),
        waiting=wait_at,
    )
    write_instance(instance, output)


def _delays(text: str) -> int | list[int]:
    """Parse the value of ``--delays``: one number for all links, or a list with one for each."""
    try:
        each = [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--delays takes whole numbers, as in 3 or 4,1,2, not {text!r}") from None
    return each if len(each) > 1 else each[0]


def _weights(text: str) -> list[int] | Literal["distance"]:
    """Parse the value of ``--weights``: a list of weights to draw from, or ``distance``."""
    if text.strip() == "distance":
        return "distance"
    try:
        return [weight_of(float(part)) for part in text.split(",")]
    except InputError as error:
        raise InputError(f"--weights: {error}") from None
    except ValueError:
        raise InputError(
            f"--weights takes distance, or a list such as 1,5,25, not {text!r}"
        ) from None
