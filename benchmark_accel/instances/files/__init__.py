"""Problems on a user's own file. A file is read exactly, or refused with the reason."""

from benchmark_accel.instances.files.load import file_checksum, from_file

__all__ = ["file_checksum", "from_file"]
