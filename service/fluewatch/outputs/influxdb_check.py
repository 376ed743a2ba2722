"""Whether the InfluxDB output will take points, found out without writing any."""

import re
from contextlib import closing

from fluewatch.outputs.influxdb_writer import Writer
from fluewatch.outputs.output import DeliveryError
from fluewatch.plant.service import InfluxOutput
from fluewatch_connectors import SourceError

# Some versions say this once they have accepted the login and found the bucket.
_ONLY_EMPTY = re.compile(r"HTTP 400: .*(requires points|was empty)")


def write_fault(settings: InfluxOutput) -> str | None:
    try:
        with closing(Writer(settings)) as writer:
            writer.write([""], lambda count, reason: None)
    except (DeliveryError, SourceError) as error:
        return None if _ONLY_EMPTY.search(str(error)) else str(error)
    return None
