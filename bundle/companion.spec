# What PyInstaller puts in the bundle. Run it through build.py.

import re
import sys
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from PyInstaller.utils.hooks import copy_metadata

ROOT = Path(SPECPATH).parent
ROOTS = [ROOT, ROOT / "plugins", ROOT / "resources"]
OURS = [(root, path) for root in ROOTS for package in root.glob("companion*/") for path in package.rglob("*.*")]

# Commands, pages and plugins are found by name, so every module of ours is listed.
modules = [
    ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
    for root, path in OURS
    if path.suffix == ".py" and path.stem != "__main__"
]
data = [(str(path), str(path.parent.relative_to(root))) for root, path in OURS if path.suffix not in (".py", ".pyc")]

# A plugin file may import any of these, though the app does not.
FOR_PLUGINS = [
    *(name for name in sorted(sys.stdlib_module_names) if not name.startswith("_") and find_spec(name)),
    *(f"numpy.{name}" for name in ("fft", "lib.stride_tricks", "linalg", "ma", "polynomial", "random", "typing")),
]
UNUSED_MODULES = """
    antigravity this idlelib turtle turtledemo ensurepip venv distutils pydoc_data dbm crypt nis
    tkinter matplotlib IPython PIL OpenGL scipy numba h5py sklearn lightgbm pyarrow openpyxl lxml jinja2 sqlalchemy
    pytest hypothesis mypy setuptools pkg_resources pip pydantic pygments grpc usb usb1 libusb_package serial websockets
    prompt_toolkit readline curses lib2to3 pyqtgraph.examples pyqtgraph.opengl pyqtgraph.jupyter
    PySide6.QtQml PySide6.QtQuick PySide6.QtTest PySide6.QtUiTools PySide6.QtSql PySide6.QtXml
""".split()
UNUSED_FILES = re.compile(
    r"Qt6(Qml|Quick|Pdf|VirtualKeyboard|EglF[Ss]|Test)|opengl32sw|Qt/translations/|PySide6/translations/"
    r"|plugins/(tls|networkinformation|generic|egldeviceintegrations|xcbglintegrations|wayland-graphics)"
    r"|plugins/imageformats/(?!(lib)?qsvg)|qgtk3|q(eglfs|linuxfb|minimal|vkkhrdisplay|vnc)|virtualkeyboard"
    # Only the plugin for GTK's dialogs needs these.
    r"|lib(gtk|gdk|atk|atspi|cairo|pango|epoxy|pixman)"
    # Every Linux desktop has these, in versions that suit its drivers, fonts and sound server.
    r"|^lib(asound|X11|xcb\.so|g(lib|io|object|module|thread)-2|gcrypt|gpg-error|systemd|dbus-1|fontconfig|freetype"
    r"|harfbuzz|graphite2|png16|brotli|mount|blkid|selinux|pcre2|stdc\+\+|gcc_s|mvec)"
)

found = Analysis(
    [str(ROOT / "bundle/launcher.py")],
    pathex=list(map(str, ROOTS)),
    hiddenimports=[*modules, *FOR_PLUGINS, "_cffi_backend"],
    datas=[*data, *copy_metadata("glucose-companion"), *copy_metadata("keyring")],
    excludes=UNUSED_MODULES,
)


def wanted(entries):
    """pip's note of where it installed from names a folder of the computer that built this."""
    names = ((entry, entry[0].replace("\\", "/")) for entry in entries)
    return [entry for entry, name in names if not UNUSED_FILES.search(name) and not name.endswith("direct_url.json")]


code = PYZ(found.pure)
programs = [EXE(code, found.scripts, exclude_binaries=True, name="companion")]
if sys.platform != "linux":
    # For a double click and for starting at login: the same, without a console.
    programs.append(EXE(code, found.scripts, exclude_binaries=True, name="Glucose Companion", console=False))
folder = COLLECT(*programs[::-1], wanted(found.binaries), wanted(found.datas), name="glucose-companion")

if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="Glucose Companion.app",
        bundle_identifier="org.glucose-companion.app",
        version=metadata.version("glucose-companion"),
        info_plist={
            "CFBundleExecutable": "Glucose Companion",
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,
            "NSBluetoothAlwaysUsageDescription": "It reads your glucose sensor, meter and armband over Bluetooth.",
        },
    )
