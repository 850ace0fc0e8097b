"""Map products on their own grid and against ionosonde pairs, and what all assessments share."""
