from tetrafade.simulate.logs import drive_records, log_bytes
from tetrafade.simulate.rig import Counting

__all__ = ["Counting", "drive_records", "log_bytes"]
