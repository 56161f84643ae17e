import sys

from svweave.commands import main

sys.exit(main())
