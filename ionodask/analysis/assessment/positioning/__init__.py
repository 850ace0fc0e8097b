"""Maps in positioning: a folder is surveyed, cut into sessions and given to RTKLIB."""
