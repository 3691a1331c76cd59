"""One reader for each file format: `read(data, path)` returns the Contents of the file."""

from femamg.mesh.formats.detection import read_contents

__all__ = ["read_contents"]
