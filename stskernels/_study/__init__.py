"""Put one question to many quantities, and gather the answers as a table."""
