"""The subcommands of ``geowarp``."""
