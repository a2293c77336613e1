"""The cascade with no way back: erasure parity stands in for the questions.

message     the saved message, with its encoder and decoder
layout      how much parity each level needs for a budget of changes
parity      makes that parity, and draws clues from it
budget      measures the budget that a given change needs
"""
