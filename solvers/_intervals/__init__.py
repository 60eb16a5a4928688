"""Planning one agent around the fixed paths of the others, over safe intervals."""
