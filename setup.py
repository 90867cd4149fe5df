"""Tags the wheel by what its programs need, and adds the notices of what they contain. pyproject.toml has the rest."""

import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path

from setuptools import setup
from setuptools.command.bdist_wheel import bdist_wheel

PROGRAMS = ("harness", "playback", "spinserver")
# The ELF segment that names the C library's loader.
PT_INTERP = 3
# Where Debian and Fedora keep the notices of glibc's parts.
GLIBC_NOTICES = (Path("/usr/share/doc/libc6-dev/copyright"), Path("/usr/share/licenses/glibc/LICENSES"))


def is_static(program):
    """Whether the file is a 64-bit, little-endian ELF program that needs no library."""
    image = program.read_bytes() if program.is_file() else b""
    if not image.startswith(b"\x7fELF\x02\x01"):
        return False
    (table,) = struct.unpack_from("<Q", image, 32)
    size, count = struct.unpack_from("<HH", image, 54)
    kinds = [struct.unpack_from("<I", image, table + size * index)[0] for index in range(count)]
    return PT_INTERP not in kinds


def output(*command):
    return subprocess.check_output(command, text=True).strip()


def warn(message):
    print(f"warning: {message}", file=sys.stderr)


def add_rust_notices(folder):
    notices = Path(output(os.environ.get("RUSTC", "rustc"), "--print", "sysroot"), "share/doc/rust/COPYRIGHT-library.html")
    if notices.is_file():
        shutil.copy(notices, folder / "rust-library.html")
    else:
        warn(f"there is no {notices}, so this wheel is not fit to pass on; build with a Rust from rustup")


def add_glibc_notices(folder):
    notices = next((path for path in GLIBC_NOTICES if path.is_file()), None)
    if notices:
        version = output("ldd", "--version").splitlines()[0].replace("ldd", "The GNU C Library")
        (folder / "glibc.txt").write_bytes(f"{version}\n\n".encode() + notices.read_bytes())
    else:
        warn("glibc's notices were not found, so this wheel is not fit to pass on; build on Debian, or set LOADLAB_DYNAMIC=1")


class ProgramsWheel(bdist_wheel):
    def programs(self):
        return [Path(self.bdist_dir, self.data_dir, "scripts", name) for name in PROGRAMS]

    def run(self):
        # Cargo does not link again after an upgrade of glibc, and the notices must name the one inside.
        if shutil.which("cargo"):
            packages = [f"--package=loadlab-{name}" for name in PROGRAMS]
            subprocess.run(["cargo", "clean", "--quiet", "--release", "--locked", *packages], check=True)
        super().run()

    def write_wheelfile(self, wheelfile_base, *arguments, **keywords):
        super().write_wheelfile(wheelfile_base, *arguments, **keywords)
        folder = Path(wheelfile_base, "licenses")
        shutil.copytree("packaging/licenses", folder, dirs_exist_ok=True)
        # Before version 77, setuptools puts these two in the folder above.
        for name in ("LICENSE", "NOTICE"):
            shutil.copy(name, folder)
        add_rust_notices(folder)
        if any(is_static(program) for program in self.programs()):
            add_glibc_notices(folder)

    def get_tag(self):
        platform = super().get_tag()[2]
        if platform.startswith("linux_") and all(is_static(program) for program in self.programs()):
            machine = platform[len("linux_") :]
            # pip before 20.3 knows only the older name of the two.
            platform = f"manylinux2014_{machine}.manylinux_2_17_{machine}"
        elif any(program.is_file() for program in self.programs()):
            warn(f"the programs are not static, so the tag is {platform}")
        return "py3", "none", platform


# As a key of pyproject.toml, the licence has no form that both old and new setuptools take.
setup(cmdclass={"bdist_wheel": ProgramsWheel}, license="MIT")
