"""Run RTKLIB on a folder of prepared files, in another process and without a shell."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ionodask.analysis.assessment.positioning.session_files import (
    ANTENNA_FILE,
    MAP_FILE,
    OBSERVATION_FILES,
    PRODUCT_FILES,
)
from ionodask.core.errors import IonodaskError, import_extra
from ionodask.core.records import Array
from ionodask.physics.time import DAY

_OPTIONS, _SOLUTION = "options.conf", "solution.pos"
_QUALITY = {"single": 5, "ppp-kine": 6, "ppp-static": 6}
PASSES = ("forward", "combined")
TROPOSPHERES = {"estimated": "est-ztd", "saastamoinen": "saas"}

# Whatever versions default differently is set, and by number where they spell it differently.
_FIXED = {
    "pos1-navsys": 1,  # GPS
    "pos1-sateph": "precise",
    "pos1-dynamics": "off",
    "pos1-tidecorr": 1,  # solid Earth
    "pos1-posopt1": "on",  # satellite antennas
    "pos1-posopt2": "on",  # receiver antenna
    "pos1-posopt3": "on",  # phase wind-up
    "pos1-posopt4": "on",  # leave out eclipsed satellites
    "pos1-posopt5": "on",  # RAIM
    "pos2-armode": "off",
    "pos2-aroutcnt": 5,
    "pos2-rejionno": 30,
    "stats-eratio1": 100,
    "stats-eratio2": 100,
    "ant1-anttype": "*",  # as in the observation file's header
    "file-satantfile": ANTENNA_FILE,
    "file-rcvantfile": ANTENNA_FILE,
    "out-solformat": "xyz",
    "out-timesys": "gpst",
    "out-timeform": "tow",
    "out-outhead": "off",
}


class NoSolutionError(IonodaskError):
    """One run of RTKLIB gave nothing usable."""


@dataclass(frozen=True)
class Engine:
    """Which RTKLIB to run, and how."""

    program: str | None  # the user's rnx2rtkp; None for pyrtklib5
    mask: float
    passes: str
    troposphere: str

    def solve(self, folder: Path, mode: str, ionosphere: str, epochs: int) -> Array:
        """A row for each epoch solved in `mode`: GPS seconds, and Earth-fixed x, y and z in m."""
        frequencies = 2 if ionosphere == "dual-freq" else 1
        options = _FIXED | {
            "pos1-posmode": mode,
            "pos1-frequency": frequencies,
            "pos1-ionoopt": ionosphere,
            "pos1-elmask": self.mask,
            "pos1-soltype": self.passes if mode == "ppp-kine" else "forward",
            "pos1-tropopt": "saas" if mode == "single" else TROPOSPHERES[self.troposphere],
            "file-ionofile": MAP_FILE if ionosphere == "ionex-tec" else "",
        }
        (folder / _OPTIONS).write_text("".join(f"{k} ={v}\n" for k, v in options.items()))
        (folder / _SOLUTION).unlink(missing_ok=True)
        self._run(folder, OBSERVATION_FILES[frequencies], timeout=300 + epochs / 10)
        return _read_solution(folder / _SOLUTION, _QUALITY[mode])

    def _run(self, folder: Path, observations: str, timeout: float) -> None:
        builtin = [sys.executable, "-P", str(Path(__file__).with_name("postpos.py"))]
        command = [self.program] if self.program else builtin
        try:
            done = subprocess.run(
                [*command, "-k", _OPTIONS, "-o", _SOLUTION, observations, *PRODUCT_FILES],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=timeout,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise NoSolutionError(f"RTKLIB was stopped after {timeout:.0f} s") from None
        except OSError as error:
            raise IonodaskError(f"cannot run {command[0]}: {error.strerror}") from None
        lines = (line.strip() for line in done.stdout.decode("latin-1").splitlines())
        said = [line for line in lines if line and not line.startswith(("processing", "reading"))]
        if done.returncode < 0:
            raise NoSolutionError(f"RTKLIB crashed ({signal.strsignal(-done.returncode)})")
        if done.returncode:
            last = f": {said[-1][:200]}" if said else ""
            raise NoSolutionError(f"RTKLIB ended with status {done.returncode}{last}")
        if refused := [line for line in said if line.startswith(("invalid option", "error"))]:
            raise NoSolutionError(f"RTKLIB said: {refused[0][:200]}")


def find_program(rnx2rtkp: str | os.PathLike[str] | None) -> str | None:
    """The absolute path of the user's program, or None once pyrtklib5 is known to be there."""
    if rnx2rtkp is None:
        if sys.version_info >= (3, 14) and not importlib.util.find_spec("pyrtklib5"):
            raise IonodaskError(
                "this needs pyrtklib5, which has no build for Python 3.14 or later: "
                "use Python 3.13, or give an RTKLIB of your own with --rnx2rtkp"
            )
        import_extra("pyrtklib5", "positioning")
        return None
    found = shutil.which(os.path.expanduser(rnx2rtkp))  # noqa: PTH111
    if found is None:
        raise IonodaskError(f"--rnx2rtkp {os.fspath(rnx2rtkp)}: no such program")
    return str(Path(found).absolute())


def _read_solution(path: Path, quality: int) -> Array:
    """Where PPP fails, RTKLIB may write a code solution instead: those epochs are left out."""
    lines = path.read_text("latin-1").splitlines() if path.exists() else []
    try:
        rows = np.array([ln.split()[:6] for ln in lines if ln.strip() and ln[0] != "%"], float)
        rows = rows.reshape(len(rows), 6)
    except ValueError:
        raise NoSolutionError("RTKLIB's solution file is not in the expected layout") from None
    rows[:, 1] += rows[:, 0] * 7 * DAY
    return rows[(rows[:, 5] == quality) & np.isfinite(rows).all(axis=1), 1:5]
