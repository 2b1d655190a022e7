"""Where the tests look for the meshes of other projects. docs/verification.md names the sources."""

from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "meshes"
