"""The files of ionosondes' scaled soundings."""
