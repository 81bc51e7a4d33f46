"""Try the ladder's study on simulated books whose losses are known, and time it on a large one."""

import argparse

from benchmarks.installation import in_scratch


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=100, help="default: %(default)s")
    parser.add_argument("--size", type=int, default=100_000, help="default: %(default)s")
    options = parser.parse_args()
    if options.books:
        print(in_scratch("benchmarks.ladder_trial:accuracy", options.books))
    if options.size:
        print(in_scratch("benchmarks.ladder_trial:speed", options.size))


if __name__ == "__main__":
    main()
