"""One statistic a file. Each turns a sample into traces whose mean errs as it does."""
