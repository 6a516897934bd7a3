"""How release 1.0.0 named channels. Its recipes hold keys made by these rules: never mend them."""
