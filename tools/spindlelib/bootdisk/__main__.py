"""The last step of `make boot-disk`, which has built the parts already."""

import sys

from spindlelib.bootdisk import template
from spindlelib.errors import Failure, describe

try:
    template.up_to_date("kernel", parts_are_built=True)
except (Failure, OSError) as error:
    sys.exit(f"spindle: {describe(error)}")
