"""The `femamg` command. Nothing here is a public Python interface."""
