"""Tags the wheel by what its programs need. pyproject.toml has the rest, but cannot say this."""

import struct
import sys
from pathlib import Path

from setuptools import setup
from setuptools.command.bdist_wheel import bdist_wheel

PROGRAMS = ("harness", "playback", "spinserver")
# The ELF segment that names the C library's loader.
PT_INTERP = 3


def is_static(program):
    """Whether the file is a 64-bit, little-endian ELF program that needs no library."""
    image = program.read_bytes() if program.is_file() else b""
    if not image.startswith(b"\x7fELF\x02\x01"):
        return False
    (table,) = struct.unpack_from("<Q", image, 32)
    size, count = struct.unpack_from("<HH", image, 54)
    kinds = [struct.unpack_from("<I", image, table + size * index)[0] for index in range(count)]
    return PT_INTERP not in kinds


class ProgramsWheel(bdist_wheel):
    def get_tag(self):
        platform = super().get_tag()[2]
        scripts = Path(self.bdist_dir, self.data_dir, "scripts")
        if platform.startswith("linux_") and all(is_static(scripts / name) for name in PROGRAMS):
            machine = platform[len("linux_") :]
            # pip before 20.3 knows only the older name of the two.
            platform = f"manylinux2014_{machine}.manylinux_2_17_{machine}"
        elif scripts.is_dir():
            print(f"warning: the programs are not static, so the tag is {platform}", file=sys.stderr)
        return "py3", "none", platform


# As a key of pyproject.toml, the licence has no form that both old and new setuptools take.
setup(cmdclass={"bdist_wheel": ProgramsWheel}, license="MIT")
