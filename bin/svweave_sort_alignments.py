#!/usr/bin/env python3
import sys

from svweave.commands import main

if __name__ == "__main__":
    sys.exit(main(["sort-alignments", *sys.argv[1:]]))
