"""The sections on a bank's regulatory capital: `capital` for the rules, `transfer` for protection."""
