"""What each subcommand of `ipca` does. `cli` imports only the one that is called."""
