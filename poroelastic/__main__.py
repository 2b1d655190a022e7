import sys

from poroelastic.cli.main import main

sys.exit(main())
