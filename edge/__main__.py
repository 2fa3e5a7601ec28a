"""`python -m edge` is `edge-doa`."""

from edge.cli import main

raise SystemExit(main())
