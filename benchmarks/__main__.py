"""Times epidsl beside its peers, at equal accuracy, and prints the ratios."""

import argparse
import os
import sys


def main() -> None:
    # Set before NumPy loads: its idle threads would take a core from whatever is timed.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from benchmarks import fits, page, processes, scaling, solves, sweeps
    except ModuleNotFoundError as error:
        sys.exit(f'{error.name} is missing; run: pip install --only-binary heyoka -e ".[bench]"')

    functions = (
        solves.sveit, solves.stiff, solves.groups, sweeps.sweep, sweeps.stiff_sweep, processes.commands,
        scaling.scaling, fits.fit,
    )  # fmt: skip
    parts = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--only", nargs="+", choices=parts, help="run these parts alone")
    which.add_argument("--write", action="store_true", help="put the results into docs/performance.md")
    options = parser.parse_args()

    sections = []
    for name in options.only or parts:
        print(f"timing {name}", file=sys.stderr, flush=True)
        sections.append(parts[name]())
    text = page.markdown(sections)
    print(text)
    if options.write:
        page.write_page(text)


if __name__ == "__main__":
    main()
