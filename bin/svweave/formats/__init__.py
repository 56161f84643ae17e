"""The only code that parses or prints file formats."""
