"""Tables as people and spreadsheets write them: their layout, their numbers and their times."""
