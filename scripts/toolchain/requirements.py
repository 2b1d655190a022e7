"""Print the project's requirements, as pip reads them."""

import configparser
from pathlib import Path

settings = configparser.ConfigParser()
settings.read(Path(__file__).parents[2] / "setup.cfg")
print(settings["options"]["install_requires"])
