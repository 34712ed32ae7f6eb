"""The desk's programs: the bridge between a card reader and the server, `cardsys card` and `cardsys sim`. No Django."""
