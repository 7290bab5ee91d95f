"""Ask one question of many named quantities, and gather the answers as rows."""
