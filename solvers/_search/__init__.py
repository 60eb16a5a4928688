"""The searches and tables that the algorithms share. docs/solvers.md lists them."""
