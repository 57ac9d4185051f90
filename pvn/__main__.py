import sys

from pvn.cli import main

sys.exit(main())
