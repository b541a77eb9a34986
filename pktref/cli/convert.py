"""``pktref convert``."""

from pktref.cli.options import InstanceFile, InstanceOutput, reads_instance
from pktref.files.instances import write_instance
from pktref.files.streams.atomic_write import require_writable


@reads_instance
def convert(source: InstanceFile, output: InstanceOutput = "-") -> None:
    """Write a trace as a canonical JSON instance.

    \b
    Examples:
      pktref convert trips.csv -B 2 -c 2 -o trips.json
      pktref convert log.csv.gz -B 2 -c 2 --step 1min --direction down --skip-invalid
      pktref convert raw.csv -B 2 -c 2 --columns source=ON,destination=OFF,release=MINUTE
    """
    require_writable(output, inputs=source.inputs)
    write_instance(source.read(), output)
