"""How an answer is compared with the reference answer."""
