"""A program that stands in for `rnx2rtkp -k OPTIONS -o SOLUTION FILE...`, with pyrtklib5.

It runs as a process of its own, since RTKLIB keeps global state and can crash.
"""

import sys


def main(arguments: list[str]) -> int:
    import pyrtklib5 as rtklib

    _, options, _, solution, *files = arguments
    processing, output, paths = rtklib.prcopt_t(), rtklib.solopt_t(), rtklib.filopt_t()
    rtklib.resetsysopts()
    if not rtklib.loadopts(options, rtklib.sysopts[0]):
        return 1
    rtklib.getsysopts(processing, output, paths)
    unbounded = rtklib.gtime_t()
    unbounded.time, unbounded.sec = 0, 0.0
    settings = (unbounded, unbounded, 0.0, 0.0, processing, output, paths)
    return int(rtklib.postpos(*settings, files, len(files), solution, "", "") < 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
