import sys

from pulsemap.cli import main

sys.exit(main())
