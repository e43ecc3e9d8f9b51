"""Plain text and the two syntaxes that several formats share: delimited tables and STAR."""
