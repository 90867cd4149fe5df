"""Tags the wheel for any Python 3. pyproject.toml has the rest, but cannot say this."""

from setuptools import setup
from setuptools.command.bdist_wheel import bdist_wheel


class AnyPythonWheel(bdist_wheel):
    def get_tag(self):
        return "py3", "none", super().get_tag()[2]


setup(cmdclass={"bdist_wheel": AnyPythonWheel})
