"""Build the plugin ZIP that QGIS installs. Needs Python alone: `python scripts/build_zip.py`."""

from __future__ import annotations

import argparse
import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = "stemsar"

REQUIRED_FILES = ("__init__.py", "metadata.txt", "LICENSE", "README.md")
PATTERNS = (
    "*.py",
    "CHANGELOG.md",
    *(f"{package}/**/*.py" for package in ("cli", "core", "plugin", "processing_provider", "ui")),
    *(f"resources/**/*.{ending}" for ending in ("svg", "png", "qml", "json", "csv", "model3")),
    *(f"docs/**/*.{ending}" for ending in ("md", "html", "png", "svg")),
)

# The rules of the official plugin repository.
MOST_BYTES = 25_000_000
REQUIRED_KEYS = ("name", "description", "about", "version", "qgisMinimumVersion", "author")
PUBLISHERS_KEYS = ("email", "repository", "tracker", "homepage")


def shipped_files(root: Path) -> list[str]:
    """The allowed files, relative to the checkout. Hidden files and folders are never among them."""
    found = {path.relative_to(root) for pattern in PATTERNS for path in root.glob(pattern)}
    visible = {path.as_posix() for path in found if not any(part.startswith(".") for part in path.parts)}
    return sorted({*REQUIRED_FILES, *visible})


def read_metadata(root: Path) -> configparser.SectionProxy:
    parser = configparser.ConfigParser()
    parser.read_string((root / "metadata.txt").read_text(encoding="utf-8"))
    return parser["general"]


def problems(root: Path, *, release: bool) -> list[str]:
    """Why the repository would refuse the plugin. Only a release needs the publisher's details."""
    missing = [f"{name} is missing." for name in REQUIRED_FILES if not (root / name).is_file()]
    if missing:
        return missing
    metadata = read_metadata(root)
    keys = REQUIRED_KEYS + (PUBLISHERS_KEYS if release else ())
    found = [f"Fill in {key} in metadata.txt." for key in keys if not metadata.get(key)]
    if "/" in metadata.get("author", ""):
        found.append("Take the slash out of author in metadata.txt.")
    if metadata.get("icon") not in shipped_files(root):
        found.append("The icon named in metadata.txt is not among the shipped files.")
    return found


def build_zip(root: Path, folder: Path, *, release: bool = False) -> Path:
    """Write the ZIP into `folder`. The same sources give the same bytes."""
    found = problems(root, release=release)
    if found:
        raise SystemExit("\n".join(found))
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{FOLDER}-{read_metadata(root)['version']}.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for name in shipped_files(root):
            entry = zipfile.ZipInfo(f"{FOLDER}/{name}")
            entry.create_system, entry.external_attr = 3, 0o100644 << 16  # Unix, readable by all
            archive.writestr(entry, (root / name).read_bytes(), zipfile.ZIP_DEFLATED)
    if path.stat().st_size > MOST_BYTES:
        path.unlink()
        raise SystemExit(f"The ZIP would be over {MOST_BYTES // 10**6} MB. Shrink docs/ or resources/.")
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "dist", help="default: dist")
    parser.add_argument("--release", action="store_true", help="insist on the publisher's address and URLs")
    arguments = parser.parse_args()
    print(build_zip(ROOT, arguments.folder, release=arguments.release))
    for problem in problems(ROOT, release=True):
        print(f"Before publishing: {problem}", file=sys.stderr)


if __name__ == "__main__":
    main()
