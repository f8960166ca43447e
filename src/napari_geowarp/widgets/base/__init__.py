"""What every widget is: a source, a status line, Apply, and a place in the dock."""
