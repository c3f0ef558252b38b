"""Makes `dist/glucose-companion/`, which runs without Python, and an archive of it: `python bundle/build.py`.

It needs the extra `bundle`, and builds for the system that it runs on. Only the Linux build has been run.
"""

import platform
import shutil
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NAME = "glucose-companion"


def archive(dist: Path) -> Path:
    base = dist / f"{NAME}-{metadata.version(NAME)}-{platform.system().lower()}-{platform.machine().lower()}"
    if sys.platform == "darwin":  # ditto keeps the links and the signature inside an .app.
        subprocess.run(["ditto", "-ck", "--keepParent", dist / "Glucose Companion.app", f"{base}.zip"], check=True)
        return Path(f"{base}.zip")
    return Path(shutil.make_archive(str(base), "zip" if sys.platform == "win32" else "gztar", dist, NAME))


def strip(folder: Path) -> None:
    """Drops debugging symbols. Libraries that a wheel vendored have been patched, and would break."""
    if sys.platform == "linux" and shutil.which("strip"):
        libraries = (
            path for path in folder.rglob("*.so*") if not path.is_symlink() and ".libs" not in str(path.parent)
        )
        subprocess.run(["strip", "--strip-unneeded", *libraries], check=True)


def main() -> None:
    try:
        from PyInstaller.__main__ import run
    except ImportError:
        sys.exit("PyInstaller is missing. Install it with: pip install '.[bundle]'")
    dist = ROOT / "dist"
    with tempfile.TemporaryDirectory() as work:
        spec = str(ROOT / "bundle/companion.spec")
        run([spec, "--noconfirm", "--log-level=WARN", f"--distpath={dist}", f"--workpath={work}"])
    strip(dist / NAME)
    for name in ("LICENSE", "README.md"):
        shutil.copy(ROOT / name, dist / NAME)
    shutil.copytree(ROOT / "docs", dist / NAME / "docs")
    size, packed = sum(path.lstat().st_size for path in (dist / NAME).rglob("*")), archive(dist)
    print(f"{dist / NAME}: {size / 1e6:.0f} MB\n{packed}: {packed.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
