"""Sets PulseMap up beside this file, using only the standard library, and runs it.

python run.py              the window, with a sample scan analysed
python run.py test [...]   the tests; further arguments go to pytest
python run.py check        ruff, mypy and import-linter
python run.py bundle       builds and checks the self-contained folder dist/PulseMap
python run.py ARGUMENTS    the same as `pulsemap ARGUMENTS`
"""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PACKAGING = ROOT / "packaging"
PIP_INSTALL = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check")
WITHOUT_QT = ("check", "analyze", "info", "convert", "sample", "static", "--help", "--version")
OLDEST_PYTHON = (3, 11)
CHECKS = (("ruff", "check"), ("ruff", "format", "--check"), ("mypy",), ("lint-imports",))
# The tests already use every core, and glibc would hand each large array back to the system and
# fetch it again.
FOR_TESTS = {
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
}

# Debian packages, each with a library that shows it is there. Qt links the first group even without
# a screen.
QT_LIBRARIES = {
    "libegl1": "libEGL.so.1",
    "libgl1": "libGL.so.1",
    "libglib2.0-0": "libglib-2.0.so.0",
    "libdbus-1-3": "libdbus-1.so.3",
    "libfontconfig1": "libfontconfig.so.1",
    "libfreetype6": "libfreetype.so.6",
    "libx11-6": "libX11.so.6",
    "libxkbcommon0": "libxkbcommon.so.0",
}
WINDOW_LIBRARIES = {
    "libxkbcommon-x11-0": "libxkbcommon-x11.so.0",
    "libx11-xcb1": "libX11-xcb.so.1",
    "libxcb-cursor0": "libxcb-cursor.so.0",
    "libxcb-icccm4": "libxcb-icccm.so.4",
    "libxcb-image0": "libxcb-image.so.0",
    "libxcb-keysyms1": "libxcb-keysyms.so.1",
    "libxcb-randr0": "libxcb-randr.so.0",
    "libxcb-render0": "libxcb-render.so.0",
    "libxcb-render-util0": "libxcb-render-util.so.0",
    "libxcb-shape0": "libxcb-shape.so.0",
    "libxcb-shm0": "libxcb-shm.so.0",
    "libxcb-sync1": "libxcb-sync.so.1",
    "libxcb-util1": "libxcb-util.so.1",
    "libxcb-xfixes0": "libxcb-xfixes.so.0",
    "libxcb-xkb1": "libxcb-xkb.so.1",
}
FONTS = Path("/usr/share/fonts")


def succeeds(*command: str | Path) -> bool:
    """Run a step of the set-up, with its output on standard error to keep the program's clean.

    Parameters
    ----------
    *command : str or Path
        The program and its arguments.

    Returns
    -------
    bool
        Whether its exit status was 0.
    """
    return subprocess.run(command, stdout=2, check=False).returncode == 0


def loads(library: str) -> bool:
    """Try to load a shared library.

    Parameters
    ----------
    library : str
        Its file's name, such as "libGL.so.1".

    Returns
    -------
    bool
        Whether the system has it.
    """
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing_packages(libraries: dict[str, str]) -> list[str]:
    """Find which Debian packages Qt still needs.

    Parameters
    ----------
    libraries : dict of str to str
        For each package, a library that shows that it is there.

    Returns
    -------
    list of str
        The missing ones, with a package of fonts if the system has no font.
    """
    missing = [package for package, library in libraries.items() if not loads(library)]
    return missing if any(FONTS.rglob("*.[ot]tf")) else [*missing, "fonts-dejavu-core"]


def install_packages(packages: list[str]) -> None:
    """Install as root, or through sudo if that needs no password, or else exit with the command.

    Parameters
    ----------
    packages : list of str
        Debian's names for them.
    """
    quiet = subprocess.DEVNULL
    is_root = os.geteuid() == 0
    if is_root or (
        shutil.which("sudo") and not subprocess.call(["sudo", "-n", "true"], stderr=quiet)
    ):
        print(f"Installing {' '.join(packages)}", file=sys.stderr)
        sudo = [] if is_root else ["sudo", "-n"]
        apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        # One stale source fails this, and the packages may install all the same.
        succeeds(*apt, "update")
        if succeeds(*apt, "install", "-y", "--no-install-recommends", *packages):
            return
    command = f"sudo apt-get update && sudo apt-get install -y {' '.join(packages)}"
    sys.exit(
        "PulseMap needs some system packages. "
        f"Install them with this command, then start it again:\n{command}"
    )


def program(name: str, environment: Path = ENVIRONMENT) -> Path:
    """Locate a program in a virtual environment, on any system.

    Parameters
    ----------
    name : str
        Without ".exe".
    environment : Path
        The environment's folder.

    Returns
    -------
    Path
        Which need not exist yet.
    """
    if os.name == "nt":
        return environment / "Scripts" / f"{name}.exe"
    return environment / "bin" / name


def make_environment(environment: Path, *requirements: str) -> None:
    """Make a virtual environment with PulseMap in it, or bring one up to date.

    Each list of pinned versions is installed once, and again when it, the project or this folder's
    place changes.

    Parameters
    ----------
    environment : Path
        Its folder.
    *requirements : str
        The names of lists in packaging/, besides requirements.txt.
    """
    python = program("python", environment)
    place = environment / "made-for"
    made_for = f"{ROOT}\n{sys.version}"
    if not (python.exists() and place.exists() and place.read_text(encoding="utf-8") == made_for):
        print("Making the environment. This takes a minute or two, once.", file=sys.stderr)
        create = sys.executable, "-m", "venv", "--clear", environment
        if not succeeds(*create):
            if not shutil.which("apt-get"):
                sys.exit(
                    "This Python cannot make an environment: "
                    "install its 'venv' and 'ensurepip' modules."
                )
            install_packages([f"python{sys.version_info.major}.{sys.version_info.minor}-venv"])
            if not succeeds(*create):
                sys.exit(
                    f"Cannot make an environment in {environment}: "
                    "check that the folder is writable."
                )
        place.write_text(made_for, encoding="utf-8")
    for pins in (PACKAGING / name for name in ("requirements.txt", *requirements)):
        stamp = environment / f"{pins.stem}.sha256"
        content = pins.read_bytes() + (ROOT / "pyproject.toml").read_bytes()
        digest = hashlib.sha256(content).hexdigest()
        if not stamp.exists() or stamp.read_text() != digest:
            if not succeeds(python, *PIP_INSTALL, "--no-compile", "-r", pins, "-e", ROOT):
                sys.exit(
                    "The packages could not be installed: "
                    "check the network connection, then start again."
                )
            # pip would use one core, and leave PulseMap out. A file that fails here is compiled
            # when it is imported.
            succeeds(python, "-m", "compileall", "-qq", "-j0", environment, ROOT / "app")
            stamp.write_text(digest)


def bundle() -> int:
    """Build and check the bundle, in its own environment so that nothing of the tests' gets in.

    Returns
    -------
    int
        The exit status.
    """
    environment = ROOT / "build" / "environment"
    make_environment(environment, "requirements-bundle.txt")
    python = program("python", environment)
    pyinstaller = "-m", "PyInstaller", "--noconfirm", "--clean", "--log-level=WARN"
    folders = "--workpath", ROOT / "build", "--distpath", ROOT / "dist"
    steps = (
        # As a wheel, which has the manual in it.
        (*PIP_INSTALL, "--no-deps", "--force-reinstall", ROOT),
        (*pyinstaller, *folders, PACKAGING / "pulsemap.spec"),
        (PACKAGING / "check.py", ROOT / "dist" / "PulseMap" / "pulsemap"),
    )
    return int(not all(succeeds(python, *step) for step in steps))


def main(arguments: list[str]) -> int:
    """Set up what a command needs, and run it.

    Parameters
    ----------
    arguments : list of str
        Those after "run.py".

    Returns
    -------
    int
        The exit status.
    """
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("PulseMap needs Python {}.{} or later.".format(*OLDEST_PYTHON))
    verb = arguments[0] if arguments else ""
    if verb not in WITHOUT_QT and shutil.which("apt-get"):
        missing = missing_packages(
            QT_LIBRARIES if verb == "test" else QT_LIBRARIES | WINDOW_LIBRARIES
        )
        if missing:
            install_packages(missing)
    if verb == "bundle":
        return bundle()
    requirements = ["requirements-dev.txt"] if verb in ("test", "check") else []
    make_environment(ENVIRONMENT, *requirements)
    if verb == "test":
        return subprocess.call(
            [program("python"), "-m", "pytest", *arguments[1:]],
            cwd=ROOT,
            env=FOR_TESTS | os.environ,
        )
    if verb == "check":
        statuses = [subprocess.call([program(name), *rest], cwd=ROOT) for name, *rest in CHECKS]
        return max(abs(status) for status in statuses)  # that of a killed check is negative
    return subprocess.call(
        [program("python"), "-m", "pulsemap", *(arguments or ["--sample", "carotid"])]
    )


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
