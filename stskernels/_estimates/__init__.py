"""From runs to intervals: cut the start, take a statistic, pool, compare, rank and stop."""
